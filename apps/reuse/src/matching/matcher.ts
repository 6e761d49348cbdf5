import { Injectable } from '@nestjs/common';
import { containerPasses } from '@reprise/arvados';
import { FEW_CANDIDATES, Lookups } from '@reprise/decisions';
import {
  byPreference,
  containerFor,
  countOf,
  digestOf,
  EMPTY_HASH,
  isTrashed,
  Keys,
  mismatch,
  withDefaults,
  type Container,
  type Plan,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { chunksOf, computationOf } from '@reprise/read-models';
import { Candidates } from './candidates';

/**
 * Finds the best container for a request to reuse: an index gives candidates by fingerprint, and the domain
 * checks each.
 */
@Injectable()
export class Matcher {
  private readonly candidates = new Candidates(() => this.lookups.finder());

  constructor(private readonly lookups: Lookups) {}

  /**
   * The search guards each fingerprint, so of two transactions that both find nothing, only one
   * creates a container. The other runs again and finds it.
   */
  async best(transaction: Transaction, request: Request, plan: Plan): Promise<Container | undefined> {
    const matches: Container[] = [];
    const own = containerFor(request, plan);
    const acceptsLessRam = withDefaults(request.attributes).accept_less_ram;
    const needs = digestOf([plan.resources, acceptsLessRam, own.scheduling, own.spec.image]);
    for (const fingerprint of plan.fingerprints) {
      const computation = computationOf(fingerprint, plan.spec, request.user);
      const candidates = this.lookups.all(transaction, {
        kind: 'container',
        key: Keys.fingerprint(fingerprint),
        variant: `${computation[1]} ${needs}`,
        stable: true,
        find: (finder) => this.candidates.of(finder, { computation, plan, own, acceptsLessRam }),
        test: (container) =>
          container.fingerprint === fingerprint && !mismatch(request, plan, container, containerPasses),
      });
      for await (const some of chunksOf(candidates, FEW_CANDIDATES + 1)) {
        const match = await this.firstWithResults(transaction, some.sort(byPreference));
        if (match) matches.push(match);
        // When there are many, those that finished first come first.
        if (match?.status === 'Complete') break;
      }
    }
    return matches.sort(byPreference)[0];
  }

  private async firstWithResults(
    transaction: Transaction,
    containers: Container[],
  ): Promise<Container | undefined> {
    for (const container of containers) if (await this.hasResults(transaction, container)) return container;
    return undefined;
  }

  /** A finished container's output and log are available while somebody keeps a collection of each. */
  private async hasResults(transaction: Transaction, container: Container): Promise<boolean> {
    const { output, log } = container;
    // A container that is still claimed has not given its requests their collections yet.
    if (container.status !== 'Complete' || countOf(container.claims) > 0 || !output || !log) return true;
    const { now } = transaction;
    const [outputKept, logKept] = await Promise.all([
      output.hash === EMPTY_HASH || this.lookups.holding(transaction, output.hash, now),
      // By origin and not by hash: clients add files to their log collections.
      this.lookups.any(transaction, {
        kind: 'collection',
        key: Keys.content(log.hash),
        variant: container.uuid,
        find: (finder) => finder.resultsOf(container.uuid, 'log', now),
        test: (kept) =>
          kept.origin?.container === container.uuid && kept.origin.part === 'log' && !isTrashed(kept, now),
      }),
    ]);
    return Boolean(outputKept && logKept);
  }
}
