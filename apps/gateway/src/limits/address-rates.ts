import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { isRefusal, overloaded, type Refusal } from '@reprise/domain';
import { Limits, TokenBuckets } from '@reprise/limits';
import { KeyedLimiter } from './keyed-limiter';

const BURST_SECONDS = 10;
/** For an address that is past its rate: how many unknown tokens are checked at a time, and how many may wait. */
const CHECKS_AT_ONCE = 2;
const MAX_WAITING_CHECKS = 256;

/** Limits by address the calls that have no valid token. Many users may share an address, so valid tokens still work. */
@Injectable()
export class AddressRates {
  private readonly failures: TokenBuckets;
  /** Apart from `failures`, so that a neighbour's wrong token keeps nobody from signing in. */
  private readonly publicCalls: TokenBuckets;
  private readonly checks = new KeyedLimiter(CHECKS_AT_ONCE);
  /** Tokens that were accepted lately. They are checked again like any other, but need not wait for that. */
  private readonly accepted = new LRUCache<string, true>({ max: 20_000 });

  constructor(private readonly limits: Limits) {
    this.failures = new TokenBuckets(limits.anonymousRate.most, BURST_SECONDS);
    this.publicCalls = new TokenBuckets(limits.anonymousRate.most, BURST_SECONDS);
  }

  /** Counts a call to a route that needs no token. False if the address is past its rate. */
  takePublicCall(address: string): boolean {
    return this.publicCalls.take(address, performance.now());
  }

  /** Runs `check`, and counts its refusal of the token. Past the rate, that refusal becomes an `overloaded` one. */
  async authenticate<T>(address: string, token: string | undefined, check: () => Promise<T>): Promise<T> {
    const endTurn =
      this.failures.isEmpty(address, performance.now()) && (await this.awaitTurn(address, token));
    try {
      const result = await check();
      if (token) this.accepted.set(token, true);
      return result;
    } catch (error) {
      if (!isRefusal(error, 'unauthenticated')) throw error;
      if (token) this.accepted.delete(token);
      throw this.failures.take(address, performance.now()) ? error : this.refusal();
    } finally {
      if (endTurn) endTurn();
    }
  }

  refusal(): Refusal {
    return overloaded('your address has', this.limits.anonymousRate);
  }

  private async awaitTurn(address: string, token: string | undefined): Promise<(() => void) | undefined> {
    if (token && this.accepted.has(token)) return undefined;
    if (!token || this.checks.waiting(address) >= MAX_WAITING_CHECKS) throw this.refusal();
    return this.checks.take(address);
  }
}
