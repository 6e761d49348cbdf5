import { Injectable } from '@nestjs/common';
import { BlockSigner, BlockStore, Marks, sweep } from '@reprise/blocks';
import type { CollectGarbage, GarbageReport } from '@reprise/contracts';
import {
  EMPTY_HASH,
  invalid,
  millisecondsOf,
  timestampOf,
  type ResultOrigin,
  type Timestamp,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, Batcher, inParallel, Logger } from '@reprise/platform';
import { Mirrors } from '../git/mirrors';
import { Census } from './census';
import { Reclaimer } from './reclaimer';

/** A writer renews content just before it records the event that names it. This covers the time between. */
const MIN_GRACE_SECONDS = 60;
const RECLAIMS_AT_ONCE = 32;

/** Marks what the log's objects hold, gives up the results that nobody keeps, and sweeps the rest. */
@Injectable()
export class GarbageCollector {
  private readonly turns = new Batcher<CollectGarbage, GarbageReport>(
    ([command]) => this.run(command as CollectGarbage),
    1,
  );

  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
    private readonly reclaimer: Reclaimer,
    private readonly mirrors: Mirrors,
    private readonly background: Background,
    private readonly log: Logger,
  ) {}

  collect(command: CollectGarbage): Promise<GarbageReport> {
    if (command.graceSeconds !== undefined && command.graceSeconds < MIN_GRACE_SECONDS)
      throw invalid(
        'grace',
        `must be at least ${MIN_GRACE_SECONDS} seconds, which a commit under way may need`,
      );
    return this.turns.add('', command);
  }

  private async run(command: CollectGarbage): Promise<GarbageReport> {
    const { dryRun, graceSeconds = Math.max(this.signer.lifetimeSeconds, MIN_GRACE_SECONDS) } = command;
    const now = Date.now();
    const marks = new Marks(this.blocks);
    const census = new Census(this.journal, marks, timestampOf(now), this.background.signal);
    await census.take();

    const graceStart = timestampOf(Math.max(now - graceSeconds * 1000, 0));
    const reclaimed = await this.settleResults(command, census, marks, graceStart);
    // An executor stores output for as long as that takes, and no event names it until the end.
    const writer =
      census.oldestWriter && census.oldestWriter.startedAt < graceStart ? census.oldestWriter : undefined;
    const idleSince = writer?.startedAt ?? graceStart;
    const swept = await sweep(this.blocks, marks, {
      idleSince: millisecondsOf(idleSince),
      dryRun,
      catchUp: () => census.catchUp(),
    });
    if (!dryRun) {
      await this.mirrors.removeIdle(millisecondsOf(graceStart));
      this.log.info('Collected garbage', {
        ...swept.removed,
        containers: reclaimed,
        correlation: command.correlation,
      });
    }
    return {
      dry_run: dryRun,
      idle_since: idleSince,
      held_back_by: writer?.container ?? null,
      reclaimed_containers: reclaimed,
      ...swept,
    };
  }

  /** Reclaims each ended container's output and log, or marks them. Gives the number reclaimed. */
  private async settleResults(
    command: CollectGarbage,
    census: Census,
    marks: Marks,
    graceStart: Timestamp,
  ): Promise<number> {
    let reclaimed = 0;
    await inParallel(census.results, RECLAIMS_AT_ONCE, async ({ container, log, claimed, holdings }) => {
      this.background.signal.throwIfAborted();
      const keptBy: ResultOrigin['part'][] =
        command.deletedOutputs && census.isOutputDeleted(container) ? ['output'] : ['output', 'log'];
      const kept =
        claimed ||
        keptBy.some((part) => census.isCollected(container, part)) ||
        (await this.isRecent(log, graceStart));
      if (!kept && (command.dryRun || (await this.reclaimer.reclaim(command, container, keptBy))))
        reclaimed++;
      else await marks.add(holdings);
    });
    return reclaimed;
  }

  /** An attempt that was retried gives no request a collection, and its log is still worth reading for a while. */
  private async isRecent(log: string | undefined, graceStart: Timestamp): Promise<boolean> {
    if (log === undefined || log === EMPTY_HASH || !(await this.blocks.has(log))) return false;
    return !(await this.blocks.isIdle(log, millisecondsOf(graceStart)));
  }
}
