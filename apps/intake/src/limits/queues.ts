import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { overloaded } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { coalesced } from '@reprise/platform';
import { Finder, LookupRows } from '@reprise/read-models';
import { Limits } from '@reprise/limits';

/** A full queue is taken to stay full for this many times as long as it took to count. */
const REST = 10;

/** One user's Committed requests, as last counted. */
interface Tally {
  count: number;
  position: number;
  fullUntil: number;
  recount(): Promise<void>;
}

/**
 * Keeps each user's queue within its limit, through any number of copies. An event adds at most one request
 * to a queue, so a queue is counted again only when the log has grown by all the room that was left in it.
 */
@Injectable()
export class Queues {
  private readonly tallies = new LRUCache<string, Tally>({
    max: 20_000,
    memoMethod: (user) => this.newTally(user),
  });

  constructor(
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly limits: Limits,
  ) {}

  /** Refuses if the user has no room for another Committed request. */
  async check(user: string): Promise<void> {
    const { queue } = this.limits;
    const tally = this.tallies.memo(user);
    if (this.hasRoom(tally)) return;
    if (performance.now() >= tally.fullUntil) await tally.recount();
    if (tally.count >= queue.most) throw overloaded('your queue has', queue);
  }

  private hasRoom({ count, position }: Tally): boolean {
    return count + Math.max(this.journal.position - position, 0) < this.limits.queue.most;
  }

  private newTally(user: string): Tally {
    const recount = coalesced(async (): Promise<void> => {
      // The projector is waited for only if what it has yet to fold could change the answer.
      await this.count(user, tally, 0);
      if (!this.hasRoom(tally) && tally.position < this.journal.position)
        await this.count(user, tally, this.journal.position);
    });
    const tally: Tally = { count: 0, position: 0, fullUntil: 0, recount };
    return tally;
  }

  private async count(user: string, tally: Tally, atLeast: number): Promise<void> {
    const { generation, position } = await this.lookupRows.checkpointAt(atLeast);
    const began = performance.now();
    const count = await new Finder(generation).countCommitted(user);
    const now = performance.now();
    const fullUntil = count >= this.limits.queue.most ? now + (now - began) * REST : 0;
    Object.assign(tally, { count, position, fullUntil });
  }
}
