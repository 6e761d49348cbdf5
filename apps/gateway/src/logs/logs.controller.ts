import { notFound, type Container } from '@reprise/domain';
import { logTail, type LogTail } from '@reprise/replies';
import { flag, integer } from '@reprise/schema';
import { Records } from '../arvados/records/records';
import { Route, Routes, streamed, TEXT, type Call, type Path } from '../http/route';
import { stream, streamRange } from '../http/streaming';
import { logFilesOf } from './log-files';
import { LogReader } from './log-reader';
import { lastLines, startOfLastLines } from './log-tail';

const UTF8_TEXT = `${TEXT}; charset=utf-8`;

const LOG_QUERY = {
  offset: integer(0).default(0).describe('Skip this many bytes.'),
  follow: flag.optional().describe('Keep the answer open, and send more as it comes.'),
};

const TAIL_QUERY = { lines: integer(0).default(10).describe('How many lines.') };

@Routes('', { section: 'Requests' })
export class LogsController {
  constructor(
    private readonly records: Records,
    private readonly logs: LogReader,
  ) {}

  @Route('GET', 'v1/containers/:uuid/log/:file', {
    summary: 'Read stdout.txt, stderr.txt, crunch-run.txt or crunchstat.txt.',
    query: LOG_QUERY,
    reply: streamed(TEXT),
  })
  async follow(call: Call<typeof LOG_QUERY>, { uuid, file }: Path<'uuid' | 'file'>): Promise<void> {
    const { offset } = call.query;
    const size = await this.sizeOf(await this.records.load(call, 'container', uuid), file);
    const end = call.query.follow ? Infinity : size;
    await stream(call.reply, { 'content-type': UTF8_TEXT }, (signal) =>
      this.logs.read(uuid, file, offset, end, signal),
    );
  }

  @Route('GET', 'v1/containers/:uuid/log/:file/tail', {
    summary: 'Find the last lines of a log file.',
    query: TAIL_QUERY,
    reply: logTail,
  })
  async tail(call: Call<typeof TAIL_QUERY>, { uuid, file }: Path<'uuid' | 'file'>): Promise<LogTail> {
    const size = await this.sizeOf(await this.records.load(call, 'container', uuid), file);
    const log = this.logs.upTo(uuid, file, size);
    const { lines } = call.query;
    return call.read('record', async () => ({
      offset: await startOfLastLines(log, lines),
      lines: await lastLines(log, lines),
    }));
  }

  /** Any of a request's attempts, running or not, as Arvados serves it. */
  @Route('GET', 'arvados/v1/container_requests/:request/log/:uuid/:file', {
    summary: "Read an attempt's log file. It honours Range.",
    section: 'Arvados: discovery, Keep and logs',
    pathNames: { request: 'uuid', uuid: 'container' },
    reply: streamed(TEXT),
  })
  async attempt(call: Call, { request, uuid, file }: Path<'request' | 'uuid' | 'file'>): Promise<void> {
    const { attempts } = await this.records.load(call, 'request', request);
    if (!attempts.includes(uuid)) throw notFound(`The container ${uuid} of ${request}`);
    const size = await this.sizeOf(await this.records.load(call, 'container', uuid), file);
    await streamRange(call.reply, UTF8_TEXT, size, ({ offset, length }) =>
      this.logs.read(uuid, file, offset, offset + length),
    );
  }

  private sizeOf(container: Container, file: string): Promise<number> {
    if (!logFilesOf(container).includes(file)) throw notFound(`The log file ${file}`);
    return this.logs.size(container, file);
  }
}
