import { Injectable } from '@nestjs/common';
import { overloaded, type Caller } from '@reprise/domain';
import { Limits } from './limits';
import { TokenBuckets } from './token-buckets';

const BURST_SECONDS = 5;

/** A token bucket for each user. A container has its own, so that a busy user cannot stall its output. */
@Injectable()
export class Rates {
  private readonly buckets: TokenBuckets;

  constructor(private readonly limits: Limits) {
    this.buckets = new TokenBuckets(limits.rate.most, BURST_SECONDS);
  }

  /** Counts one call, or refuses it. `at` is when it was made, in milliseconds. */
  charge({ user, container }: Caller, at: number): void {
    if (!this.buckets.take(container ?? user, at)) throw overloaded('you have', this.limits.rate);
  }
}
