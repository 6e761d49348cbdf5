import { Controller, Header, HttpCode, Options, Param, Propfind, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { LOG_FILES } from '@reprise/contracts';
import { notFound } from '@reprise/domain';
import { Records } from '../arvados/records/records';
import { Call, Called, Public, RawBody } from '../http/call';
import { LogReader } from './log-reader';
import { multistatus, type DavEntry } from './webdav';

const PATHS = ['', '/*'].map((rest) => `arvados/v1/container_requests/:request/log${rest}`);

/** Lists a request's logs as read-only WebDAV: a folder for each attempt, with its files. */
@Controller()
export class WebdavController {
  constructor(
    private readonly records: Records,
    private readonly logs: LogReader,
  ) {}

  @Public()
  @Options(PATHS)
  @Header('dav', '1')
  @Header('allow', 'OPTIONS, GET, HEAD, PROPFIND')
  options(): void {}

  @RawBody()
  @Propfind(PATHS)
  @HttpCode(207)
  async list(
    @Called() call: Call,
    @Param() { request, '*': rest = '' }: { request: string; '*'?: string },
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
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
    reply.type('application/xml; charset=utf-8');
    return multistatus(found);
  }

  private async entriesOf(call: Call, root: string, attempt: string): Promise<DavEntry[]> {
    const container = await this.records.load(call, 'container', attempt);
    const { modifiedAt } = container;
    const folder = `${root}${attempt}/`;
    const hasFiles = container.status === 'Running' || (container.log && !container.reclaimed);
    const files = (hasFiles ? LOG_FILES : []).map(async (file) => ({
      href: folder + file,
      modifiedAt,
      size: await this.logs.size(container, file),
    }));
    return [{ href: folder, modifiedAt }, ...(await Promise.all(files))];
  }
}
