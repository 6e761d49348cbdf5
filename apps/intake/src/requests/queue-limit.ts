import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { checkLimit, overloaded } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { coalesced } from '@reprise/platform';
import { Finder, LookupRows } from '@reprise/read-models';
import { Limits } from '@reprise/limits';

/** A full queue is not counted again until this many times the duration of the last count has passed. */
const RECOUNT_FACTOR = 10;

/** One user's Committed requests, as last counted. */
interface QueueCount {
  count: number;
  position: number;
  fullUntil: number;
  recount(): Promise<void>;
}

/**
 * Keeps each user's queue within its limit, through any number of copies of intake. An event adds at most one
 * request to a queue, so a queue is counted again only when the log has grown by as many events as the queue
 * had free places.
 */
@Injectable()
export class QueueLimit {
  private readonly counts = new LRUCache<string, QueueCount>({
    max: 20_000,
    memoMethod: (user) => this.newCount(user),
  });

  constructor(
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly limits: Limits,
  ) {}

  /** Throws if the user may not have another Committed request. */
  async check(user: string): Promise<void> {
    const { queue } = this.limits;
    const counted = this.counts.memo(user);
    if (this.isBelowLimit(counted)) return;
    if (performance.now() >= counted.fullUntil) await counted.recount();
    if (counted.count >= queue.most) throw overloaded('your queue has', queue);
  }

  /** Throws if the user may not have this many more Committed requests. */
  async checkRoom(user: string, requests: number): Promise<void> {
    const { queue } = this.limits;
    checkLimit('requests', requests, queue);
    const counted = this.counts.memo(user);
    for (const atLeast of [0, this.journal.position]) {
      if (this.isBelowLimit(counted, requests)) return;
      await this.count(user, counted, atLeast);
    }
    if (counted.count + requests > queue.most)
      throw overloaded('with this batch, your queue would have', queue);
  }

  private isBelowLimit({ count, position }: QueueCount, requests = 1): boolean {
    return count + Math.max(this.journal.position - position, 0) + requests <= this.limits.queue.most;
  }

  private newCount(user: string): QueueCount {
    const recount = coalesced(async (): Promise<void> => {
      // The projector is waited for only if what it has yet to fold could change the answer.
      await this.count(user, counted, 0);
      if (!this.isBelowLimit(counted) && counted.position < this.journal.position)
        await this.count(user, counted, this.journal.position);
    });
    const counted: QueueCount = { count: 0, position: 0, fullUntil: 0, recount };
    return counted;
  }

  private async count(user: string, counted: QueueCount, atLeast: number): Promise<void> {
    const { generation, position } = await this.lookupRows.checkpointAt(atLeast);
    const began = performance.now();
    const count = await new Finder(generation).countCommitted(user);
    const now = performance.now();
    const fullUntil = count >= this.limits.queue.most ? now + (now - began) * RECOUNT_FACTOR : 0;
    Object.assign(counted, { count, position, fullUntil });
  }
}
