import { z } from 'zod';
import { PrivateImages } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import type { ReplayProgress } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import {
  exportHistory,
  imported,
  importHistory,
  progress,
  replayHistory,
  verifyHistory,
  verifyReport,
  type Imported,
  type Stores,
  type VerifyReport,
} from '@reprise/history';
import { Logger, messageOf, Settings } from '@reprise/platform';
import { flag } from '@reprise/schema';
import { Connections } from '@reprise/service';
import { failure, schemaOf } from '../http/common-schemas';
import { administrators, lines, raw, Route, Routes, streamed, type Call } from '../http/route';
import { stream, streamLines, type SentLines } from '../http/streaming';

const TAR = 'application/x-tar';

const VERIFY_QUERY = { quick: flag.default(false).describe("Do not read blocks' bytes.") };

const replayProgress = schemaOf<ReplayProgress>()(
  progress.extend({ generation: z.string(), done: z.boolean() }),
);

type Reports<Report> = SentLines<Report | z.output<typeof failure>>;

/** What administrators do to history as a whole. */
@Routes('v1', { section: 'Operations' })
export class MaintenanceController {
  constructor(
    private readonly connections: Connections,
    private readonly blocks: BlockStore,
    private readonly bus: Bus,
    private readonly privateImages: PrivateImages,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  @Route('POST', 'replay', {
    summary: 'Rebuild the read models from the log.',
    access: administrators('replay history'),
    reply: lines(z.union([replayProgress, failure])),
  })
  async replay(call: Call): Promise<Reports<ReplayProgress>> {
    const stores = await this.stores();
    return this.sendReports(call, (signal) => replayHistory(stores, this.bus, signal));
  }

  @Route('POST', 'verify', {
    summary: 'Check the log, the read models and the blocks.',
    access: administrators('verify history'),
    query: VERIFY_QUERY,
    reply: lines(z.union([verifyReport, failure])),
  })
  async verify(call: Call<typeof VERIFY_QUERY>): Promise<Reports<VerifyReport>> {
    const { quick } = call.query;
    const stores = await this.stores();
    return this.sendReports(call, () => verifyHistory(stores, quick));
  }

  @Route('GET', 'export', {
    summary: 'Export the log, with the blocks that it names.',
    access: administrators('export history'),
    reply: streamed(TAR),
  })
  async export({ reply, position }: Call): Promise<void> {
    const { log, settings } = this;
    const stores = await this.stores();
    await stream(reply, { 'content-type': TAR }, async function* () {
      try {
        yield* exportHistory(stores, settings.cluster, position);
      } catch (error) {
        // The status has been sent, so the client learns only that the stream broke.
        log.error('An export failed', error);
        throw error;
      }
    });
  }

  @Route('POST', 'import', {
    summary: 'Import an export.',
    access: administrators('import history'),
    body: raw(TAR),
    reply: imported,
  })
  async import({ request }: Call): Promise<Imported> {
    // The connection stays open after a refusal, so that the client can read the refusal.
    const archive = request.raw.iterator({ destroyOnReturn: false });
    return importHistory(await this.stores(), this.bus, this.settings.cluster, archive, (identity) =>
      this.privateImages.add(identity),
    );
  }

  private async stores(): Promise<Stores> {
    return { ...(await this.connections.storage()), blocks: this.blocks };
  }

  /** The status is sent before the work begins, so a failure is reported as the last line. */
  private sendReports<Report>(
    { reply, request }: Call,
    work: (signal: AbortSignal) => AsyncIterable<Report>,
  ): Promise<Reports<Report>> {
    const { log } = this;
    return streamLines(reply, async function* (signal) {
      try {
        yield* work(signal);
      } catch (error) {
        if (!isRefusal(error)) log.error('A call failed', error, { route: request.routeOptions.url });
        yield { errors: [messageOf(error)] };
      }
    });
  }
}
