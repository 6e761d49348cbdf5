import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { hasPendingWork, kindOf } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, sleep } from '@reprise/platform';
import { Finder, LookupRows, Terms } from '@reprise/read-models';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { BatchWorker } from './batch-worker';

/** A batch that has work left, and has had no event for this long, is taken to have lost its copy of intake. */
const STALLED_MS = 3000;

/**
 * Finishes the batches that a copy of intake began to create or cancel, and then left. Taking over from a copy that
 * is only slow does no harm: the log lets one of them record each step.
 */
@Injectable()
export class BatchRecovery implements OnApplicationBootstrap {
  private readonly watched = new Set<string>();
  private readonly setAside: SetAside;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly worker: BatchWorker,
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of('batches');
  }

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following batches', async (signal) => {
      // The rows may be behind: the log has the rest, so this needs no projector to be running.
      const { generation, position } = await this.lookupRows.checkpointAt(0);
      for await (const uuid of new Finder(generation).allWithTerm(Terms.pendingBatch)) this.watch(uuid);
      for await (const events of this.journal.follow(position, signal))
        for (const { stream } of events) if (kindOf(stream) === 'batch') this.watch(stream);
    });
    this.setAside.keepRetrying((uuid) => this.setAside.attempt(uuid, () => this.worker.finish(uuid)));
  }

  private watch(uuid: string): void {
    if (this.watched.has(uuid)) return;
    this.watched.add(uuid);
    const watch = async (signal: AbortSignal): Promise<void> => {
      while (!signal.aborted) {
        const { position } = this.journal;
        await this.setAside.attempt(uuid, () => this.finishIfStalled(uuid, signal));
        if (this.journal.lastChange(uuid) <= position) break;
      }
      this.watched.delete(uuid);
    };
    this.background.keepRunning(`Finishing ${uuid}`, watch, { probed: false });
  }

  private async finishIfStalled(uuid: string, signal: AbortSignal): Promise<void> {
    const { position } = this.journal;
    const batch = await this.journal.load('batch', uuid);
    if (!batch || !hasPendingWork(batch)) return;
    await sleep(STALLED_MS, signal);
    if (!signal.aborted && this.journal.lastChange(uuid) <= position) await this.worker.finish(uuid);
  }
}
