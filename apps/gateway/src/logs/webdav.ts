import render from 'dom-serializer';
import { Element, ProcessingInstruction, Text } from 'domhandler';

export interface DavEntry {
  /** The path of the entry's URL. It is made of UUIDs and the fixed names of log files. */
  href: string;
  modifiedAt: string;
  /** Undefined for a folder. */
  size?: number;
}

const dav = (name: string, ...content: (Element | string)[]): Element =>
  new Element(
    `D:${name}`,
    {},
    content.map((child) => (typeof child === 'string' ? new Text(child) : child)),
  );

const propertiesOf = ({ href, modifiedAt, size }: DavEntry): Element[] => [
  dav('displayname', href.replace(/\/$/, '').split('/').at(-1) ?? ''),
  dav('getlastmodified', new Date(modifiedAt).toUTCString()),
  ...(size === undefined
    ? [dav('resourcetype', dav('collection'))]
    : [dav('resourcetype'), dav('getcontentlength', String(size)), dav('getcontenttype', 'text/plain')]),
];

const responseFor = (entry: DavEntry): Element =>
  dav(
    'response',
    dav('href', entry.href),
    dav('propstat', dav('prop', ...propertiesOf(entry)), dav('status', 'HTTP/1.1 200 OK')),
  );

/** The reply to a PROPFIND (RFC 4918, section 9.1). It gives every property, whichever were asked for. */
export function multistatus(entries: DavEntry[]): string {
  const newline = new Text('\n');
  const declaration = new ProcessingInstruction('?xml', '?xml version="1.0" encoding="UTF-8"?');
  const responses = entries.flatMap((entry) => [responseFor(entry), newline]);
  const root = new Element('D:multistatus', { 'xmlns:D': 'DAV:' }, [newline, ...responses]);
  return render([declaration, newline, root, newline], { xmlMode: true });
}
