import { Injectable } from '@nestjs/common';
import {
  byPreference,
  EMPTY_HASH,
  isTrashed,
  Keys,
  mismatch,
  type Container,
  type Plan,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Lookups } from '@reprise/runtime';

/** Finds the container that a request would best reuse: a key on an index, then a match. */
@Injectable()
export class Matcher {
  constructor(private readonly lookups: Lookups) {}

  /**
   * The search guards each fingerprint, so of two transactions that both find nothing, only one
   * creates a container. The other runs again and finds it.
   */
  async best(transaction: Transaction, request: Request, plan: Plan): Promise<Container | undefined> {
    const matches: Container[] = [];
    for (const fingerprint of plan.fingerprints) {
      const candidates = this.lookups.all(transaction, {
        kind: 'container',
        key: Keys.fingerprint(fingerprint),
        find: (finder) => finder.candidates(fingerprint),
        test: (container) => container.fingerprint === fingerprint && !mismatch(request, plan, container),
      });
      for await (const container of candidates) {
        if (!(await this.hasResults(transaction, container))) continue;
        matches.push(container);
        // They come in the order in which they finished.
        if (container.status === 'Complete') break;
      }
    }
    return matches.sort(byPreference)[0];
  }

  /** A finished container's output and log are available while somebody keeps a collection of each. */
  private async hasResults(transaction: Transaction, container: Container): Promise<boolean> {
    const { output, log } = container;
    // One that is still claimed has not been given its collections yet.
    if (container.status !== 'Complete' || container.claims.length > 0 || !output || !log) return true;
    const { now } = transaction;
    const [outputKept, logKept] = await Promise.all([
      output.hash === EMPTY_HASH || this.lookups.holding(transaction, output.hash, now),
      // By origin and not by hash: clients add files to their log collections.
      this.lookups.any(transaction, {
        kind: 'collection',
        key: Keys.content(log.hash),
        find: (finder) => finder.resultsOf(container.uuid, now),
        test: (kept) =>
          kept.origin?.container === container.uuid && kept.origin.part === 'log' && !isTrashed(kept, now),
      }),
    ]);
    return Boolean(outputKept && logKept);
  }
}
