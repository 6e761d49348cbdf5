import { Controller, Get, HttpCode, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { BlockStore } from '@reprise/blocks';
import type { Imported } from '@reprise/contracts';
import { flag, forbidden, isRefusal } from '@reprise/domain';
import { Logger, messageOf } from '@reprise/platform';
import { Connections } from '@reprise/service';
import { Call, Called, RawBody } from '../../http/call';
import { stream } from '../../http/streaming';
import { Exporter } from './exporter';
import { Importer } from './importer';
import { Replayer } from './replayer';
import { Verification } from './verification';

function requireAdministrator({ caller }: Call, action: string): void {
  if (!caller.admin) throw forbidden(`only an administrator can ${action} history`);
}

/** What administrators do to history as a whole. */
@Controller('v1')
export class UpkeepController {
  constructor(
    private readonly connections: Connections,
    private readonly blocks: BlockStore,
    private readonly replayer: Replayer,
    private readonly exporter: Exporter,
    private readonly importer: Importer,
    private readonly log: Logger,
  ) {}

  @Post('replay')
  async replay(@Called() call: Call, @Res() reply: FastifyReply): Promise<void> {
    requireAdministrator(call, 'replay');
    await this.report(reply, (signal) => this.replayer.replay(signal));
  }

  @Post('verify')
  async verify(@Called() call: Call, @Res() reply: FastifyReply): Promise<void> {
    requireAdministrator(call, 'verify');
    const quick = call.parameter('quick', flag) ?? false;
    const storage = await this.connections.storage();
    await this.report(reply, () => new Verification(storage, this.blocks, quick).reports());
  }

  @Get('export')
  async export(@Called() call: Call, @Res() reply: FastifyReply): Promise<void> {
    requireAdministrator(call, 'export');
    await stream(reply, { 'content-type': 'application/x-tar' }, () => this.exporter.archive(call.position));
  }

  @Post('import')
  @HttpCode(200)
  @RawBody()
  async import(@Called() call: Call): Promise<Imported> {
    requireAdministrator(call, 'import');
    // Left open after a refusal, so that the sender gets to read it.
    return this.importer.import(call.request.raw.iterator({ destroyOnReturn: false }));
  }

  /** One line of JSON for each report. The status has gone by then, so a failure is the last line. */
  private report(reply: FastifyReply, work: (signal: AbortSignal) => AsyncIterable<object>): Promise<void> {
    const { log } = this;
    return stream(reply.status(200), { 'content-type': 'application/x-ndjson' }, async function* (signal) {
      try {
        for await (const report of work(signal)) yield `${JSON.stringify(report)}\n`;
      } catch (error) {
        if (!isRefusal(error)) log.error('A call failed', error, { route: reply.request.routeOptions.url });
        yield `${JSON.stringify({ errors: [messageOf(error)] })}\n`;
      }
    });
  }
}
