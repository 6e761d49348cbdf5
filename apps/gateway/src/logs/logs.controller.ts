import { Controller, Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { LOG_FILES } from '@reprise/contracts';
import { flag, integer, notFound, type Container } from '@reprise/domain';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { stream, streamRange } from '../http/streaming';
import { LogReader } from './log-reader';

const TEXT = 'text/plain; charset=utf-8';

@Controller()
export class LogsController {
  constructor(
    private readonly records: Records,
    private readonly logs: LogReader,
  ) {}

  @Get('v1/containers/:uuid/log/:file')
  async follow(
    @Called() call: Call,
    @Param('uuid') uuid: string,
    @Param('file') file: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const offset = call.parameter('offset', integer(0)) ?? 0;
    const size = await this.sizeOf(await this.records.load(call, 'container', uuid), file);
    const end = call.parameter('follow', flag) ? Infinity : size;
    await stream(reply, { 'content-type': TEXT }, (signal) =>
      this.logs.read(uuid, file, offset, end, signal),
    );
  }

  /** Any of a request's attempts, running or not, as Arvados serves it. */
  @Get('arvados/v1/container_requests/:request/log/:uuid/:file')
  async attempt(
    @Called() call: Call,
    @Param() { request, uuid, file }: { request: string; uuid: string; file: string },
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { attempts } = await this.records.load(call, 'request', request);
    if (!attempts.includes(uuid)) throw notFound(`The container ${uuid} of ${request}`);
    const size = await this.sizeOf(await this.records.load(call, 'container', uuid), file);
    await streamRange(reply, TEXT, size, ({ offset, length }) =>
      this.logs.read(uuid, file, offset, offset + length),
    );
  }

  private sizeOf(container: Container, file: string): Promise<number> {
    if (!(LOG_FILES as readonly string[]).includes(file)) throw notFound(`The log file ${file}`);
    return this.logs.size(container, file);
  }
}
