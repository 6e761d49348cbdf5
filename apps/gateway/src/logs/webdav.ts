export interface DavEntry {
  /** Its URL's path. It is made of UUIDs and the fixed names of log files, so nothing needs escaping. */
  href: string;
  modifiedAt: string;
  /** Undefined for a folder. */
  size?: number;
}

function propertiesOf({ href, modifiedAt, size }: DavEntry): string {
  return [
    `<D:displayname>${href.replace(/\/$/, '').split('/').at(-1)}</D:displayname>`,
    `<D:getlastmodified>${new Date(modifiedAt).toUTCString()}</D:getlastmodified>`,
    size === undefined
      ? '<D:resourcetype><D:collection/></D:resourcetype>'
      : `<D:resourcetype/><D:getcontentlength>${size}</D:getcontentlength><D:getcontenttype>text/plain</D:getcontenttype>`,
  ].join('');
}

/** The answer to a PROPFIND (RFC 4918, section 9.1), with all the properties that there are. */
export function multistatus(entries: DavEntry[]): string {
  const responses = entries.map(
    (entry) =>
      `<D:response><D:href>${entry.href}</D:href><D:propstat><D:prop>${propertiesOf(entry)}</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>\n`,
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n<D:multistatus xmlns:D="DAV:">\n${responses.join('')}</D:multistatus>\n`;
}
