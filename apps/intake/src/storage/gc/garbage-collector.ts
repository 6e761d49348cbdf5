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
import { ReferenceScan } from './reference-scan';
import { Reclaimer } from './reclaimer';

/** A writer renews content just before it records the event that names it. This covers the time between. */
const MIN_GRACE_SECONDS = 60;
const RECLAIMS_AT_ONCE = 32;

/** Marks the content that objects refer to, reclaims the results that nobody keeps, and sweeps the rest. */
@Injectable()
export class GarbageCollector {
  private readonly runs = new Batcher<CollectGarbage, GarbageReport>(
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
    return this.runs.add('', command);
  }

  private async run(command: CollectGarbage): Promise<GarbageReport> {
    const { dryRun, graceSeconds = Math.max(this.signer.lifetimeSeconds, MIN_GRACE_SECONDS) } = command;
    const now = Date.now();
    const marks = new Marks(this.blocks);
    const scan = new ReferenceScan(
      this.journal,
      this.blocks,
      marks,
      timestampOf(now),
      this.background.signal,
    );
    await scan.run();

    const graceStart = timestampOf(Math.max(now - graceSeconds * 1000, 0));
    const reclaimed = await this.reclaimOrMark(command, scan, marks, graceStart);
    // An executor stores output for as long as that takes, and no event names it until the end.
    const writer =
      scan.oldestWriter && scan.oldestWriter.startedAt < graceStart ? scan.oldestWriter : undefined;
    const idleSince = writer?.startedAt ?? graceStart;
    const swept = await sweep(this.blocks, marks, {
      idleSince: millisecondsOf(idleSince),
      dryRun,
      catchUp: () => scan.catchUp(),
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

  /** Reclaims or marks each ended container's output and log. Returns how many containers were reclaimed. */
  private async reclaimOrMark(
    command: CollectGarbage,
    scan: ReferenceScan,
    marks: Marks,
    graceStart: Timestamp,
  ): Promise<number> {
    let reclaimed = 0;
    await inParallel(scan.results, RECLAIMS_AT_ONCE, async ({ container, log, claimed, references }) => {
      this.background.signal.throwIfAborted();
      const keptBy: ResultOrigin['part'][] =
        command.deletedOutputs && scan.isOutputDeleted(container) ? ['output'] : ['output', 'log'];
      const kept =
        claimed ||
        keptBy.some((part) => scan.isCollected(container, part)) ||
        (await this.isRecent(log, graceStart));
      if (!kept && (command.dryRun || (await this.reclaimer.reclaim(command, container, keptBy))))
        reclaimed++;
      else await marks.add(references);
    });
    return reclaimed;
  }

  /** An attempt that was retried gives no request a collection, and its log is still worth reading for a while. */
  private async isRecent(log: string | undefined, graceStart: Timestamp): Promise<boolean> {
    if (log === undefined || log === EMPTY_HASH || !(await this.blocks.has(log))) return false;
    return !(await this.blocks.isIdle(log, millisecondsOf(graceStart)));
  }
}
