import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { chainOf } from '@reprise/access';
import type { Batch } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { sleep } from '@reprise/platform';
import type { BatchStatus } from '@reprise/replies';
import { KEEP_ALIVE_MS } from '../../http/streaming';
import { KeyedLimiter } from '../../limits/keyed-limiter';
import { BatchPresenter } from './batch-presenter';
import { BatchTrackers } from './batch-trackers';

/** The changes within this time go into one line. */
const MIN_INTERVAL_MS = 100;
/** About ten times what it takes to count and send one group, or to look at one batch of a chain. */
const PAUSE_MS_PER_PART = 0.1;

/** Follows a batch's status for one client. A slow client gets fewer lines, and none are kept for it. */
@Injectable()
export class BatchWatcher {
  /** One user's watchers take turns with a pause between, so together they use a small part of the process's time. */
  private readonly turns = new KeyedLimiter(1);

  constructor(
    private readonly journal: Journal,
    private readonly presenter: BatchPresenter,
    private readonly trackers: BatchTrackers,
  ) {}

  /** The status now and after changes, until the batch has ended. Undefined means that nothing has changed. */
  async *statuses(user: string, batch: Batch, signal: AbortSignal): AsyncGenerator<BatchStatus | undefined> {
    const chain = (await chainOf(this.journal, batch)).map(({ uuid }) => uuid);
    let last: BatchStatus | undefined;
    while (!signal.aborted) {
      const endTurn = await this.turns.take(user);
      if (signal.aborted) return endTurn();
      const { position } = this.journal;
      // The turn ends before the line is sent, so that a client which does not read delays nobody.
      const status = await this.presenter.present(batch).catch((error: unknown) => {
        endTurn();
        throw error;
      });
      setTimeout(endTurn, (chain.length + status.groups.length) * PAUSE_MS_PER_PART).unref();

      yield isDeepStrictEqual(status, last) ? undefined : status;
      if (status.state !== 'Running') return;
      last = status;
      await sleep(MIN_INTERVAL_MS, signal);
      await this.trackers.changed(chain, position, KEEP_ALIVE_MS, signal);
    }
  }
}
