import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { overloaded, type Caller } from '@reprise/domain';
import { Limits } from './limits';

/** A caller that has been quiet may spend this many seconds' allowance at once. */
const BURST_SECONDS = 5;

/** A token bucket for each user. A container has its own, so that a busy user cannot stall its output. */
@Injectable()
export class Rates {
  private readonly buckets = new LRUCache<string, { left: number; at: number }>({ max: 20_000 });

  constructor(private readonly limits: Limits) {}

  /** Counts one call, or refuses it. `at` is when it was made, in milliseconds. */
  charge({ user, container }: Caller, at: number): void {
    const { rate } = this.limits;
    const full = rate.most * BURST_SECONDS;
    let bucket = this.buckets.get(container ?? user);
    if (!bucket) this.buckets.set(container ?? user, (bucket = { left: full, at }));
    if (at > bucket.at) {
      bucket.left = Math.min(full, bucket.left + ((at - bucket.at) / 1000) * rate.most);
      bucket.at = at;
    }
    if (bucket.left < 1) throw overloaded('you have', rate);
    bucket.left--;
  }
}
