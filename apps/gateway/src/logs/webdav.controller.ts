import { notFound } from '@reprise/domain';
import { Records } from '../arvados/records/records';
import { asText, raw, Route, Routes, type Call, type Path } from '../http/route';
import { logFilesOf } from './log-files';
import { LogReader } from './log-reader';
import { multistatus, type DavEntry } from './webdav';

const XML = 'application/xml';
const pathNames = { request: 'uuid' };

/** Lists a request's logs as read-only WebDAV: a folder for each attempt, with its files. */
@Routes('arvados/v1/container_requests', { section: 'Arvados: discovery, Keep and logs' })
export class WebdavController {
  constructor(
    private readonly records: Records,
    private readonly logs: LogReader,
  ) {}

  @Route('OPTIONS', [':request/log', ':request/log/*'], {
    summary: "Learn that a request's logs are served as WebDAV.",
    access: 'anyone',
    pathNames,
    headers: { dav: '1', allow: 'OPTIONS, GET, HEAD, PROPFIND' },
  })
  options(): void {}

  @Route('PROPFIND', [':request/log', ':request/log/*'], {
    summary: "List a request's attempts and their log files.",
    pathNames,
    body: raw(XML),
    status: 207,
    reply: asText(XML),
  })
  async list(call: Call, { request, '*': rest = '' }: Path<'request'> & Partial<Path<'*'>>): Promise<string> {
    const { uuid, attempts, modifiedAt } = await this.records.load(call, 'request', request);
    const root = `/arvados/v1/container_requests/${uuid}/log/`;
    const names = rest.split('/').filter(Boolean);
    const entries: DavEntry[] = [{ href: root, modifiedAt }];
    for (const attempt of attempts)
      if ((names[0] ?? attempt) === attempt) entries.push(...(await this.entriesOf(call, root, attempt)));

    const wanted = (root + names.join('/')).replace(/\/?$/, '/');
    const { depth } = call.request.headers;
    const deepest = depth === '0' || depth === '1' ? Number(depth) : Infinity;
    const found = entries.filter(({ href }) => {
      const path = href.replace(/\/?$/, '/');
      return path.startsWith(wanted) && path.slice(wanted.length).split('/').length - 1 <= deepest;
    });
    if (found.length === 0) throw notFound(`The log ${names.join('/')} of ${uuid}`);
    call.reply.type(`${XML}; charset=utf-8`);
    return multistatus(found);
  }

  private async entriesOf(call: Call, root: string, attempt: string): Promise<DavEntry[]> {
    const container = await this.records.load(call, 'container', attempt);
    const { modifiedAt } = container;
    const folder = `${root}${attempt}/`;
    const hasFiles = container.status === 'Running' || (container.log && !container.reclaimed);
    const files = (hasFiles ? logFilesOf(container) : []).map(async (file) => ({
      href: folder + file,
      modifiedAt,
      size: await this.logs.size(container, file),
    }));
    return [{ href: folder, modifiedAt }, ...(await Promise.all(files))];
  }
}
