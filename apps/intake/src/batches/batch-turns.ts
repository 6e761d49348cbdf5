import { Injectable } from '@nestjs/common';
import type { BatchCommand } from '@reprise/contracts';
import { Batcher } from '@reprise/platform';

/** A batch of at most this many requests does not wait behind its user's large ones. */
const SMALL_BATCH = 20;

/** Handles one large batch of each user at a time, which bounds the user's share of this process's time and memory. */
@Injectable()
export class BatchTurns {
  private readonly turns = new Batcher<() => Promise<unknown>, unknown>(([work]) => work!(), 1);

  run<T>({ caller, body: { requests } }: BatchCommand, work: () => Promise<T>): Promise<T> {
    const isSmall = Array.isArray(requests) && requests.length <= SMALL_BATCH;
    return isSmall ? work() : (this.turns.add(caller.user, work) as Promise<T>);
  }
}
