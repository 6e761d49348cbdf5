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
  type ContainerFilterTest,
  type Plan,
  type Requester,
  type Timestamp,
} from '@reprise/domain';
import { chunksOf, computationOf } from '@reprise/read-models';
import { Candidates } from './candidates';
import type { Source } from './decider';
import { FEW_CANDIDATES, type Lookups } from './lookups';

/**
 * Finds the best container for a request to reuse: an index gives candidates by fingerprint, and the domain
 * checks each.
 */
export class Matcher {
  private readonly candidates = new Candidates(() => this.lookups.finder());

  constructor(
    private readonly lookups: Lookups,
    private readonly passes: ContainerFilterTest,
  ) {}

  /**
   * In a transaction the search guards each fingerprint, so of two transactions that both find nothing, only one
   * creates a container. The other runs again and finds it.
   */
  async best(source: Source, request: Requester, plan: Plan, now: Timestamp): Promise<Container | undefined> {
    const matches: Container[] = [];
    const own = containerFor(request, plan);
    const acceptsLessRam = withDefaults(request.attributes).accept_less_ram;
    const needs = digestOf([plan.resources, acceptsLessRam, own.scheduling, own.spec.image]);
    for (const fingerprint of plan.fingerprints) {
      const computation = computationOf(fingerprint, plan.spec, request.user);
      const candidates = this.lookups.all(source, {
        kind: 'container',
        key: Keys.fingerprint(fingerprint),
        variant: `${computation[1]} ${needs}`,
        stable: true,
        find: (finder) => this.candidates.of(finder, { computation, plan, own, acceptsLessRam }),
        test: (container) =>
          container.fingerprint === fingerprint && !mismatch(request, plan, container, this.passes),
      });
      for await (const some of chunksOf(candidates, FEW_CANDIDATES + 1)) {
        const match = await this.firstWithResults(source, some.sort(byPreference), now);
        if (match) matches.push(match);
        // When there are many, those that finished first come first.
        if (match?.status === 'Complete') break;
      }
    }
    return matches.sort(byPreference)[0];
  }

  private async firstWithResults(
    source: Source,
    containers: Container[],
    now: Timestamp,
  ): Promise<Container | undefined> {
    for (const container of containers) if (await this.hasResults(source, container, now)) return container;
    return undefined;
  }

  /** A finished container's output and log are available while somebody keeps a collection of each. */
  private async hasResults(source: Source, container: Container, now: Timestamp): Promise<boolean> {
    const { output, log } = container;
    // A container that is still claimed has not given its requests their collections yet.
    if (container.status !== 'Complete' || countOf(container.claims) > 0 || !output || !log) return true;
    const [outputKept, logKept] = await Promise.all([
      output.hash === EMPTY_HASH || this.lookups.holding(source, output.hash, now),
      // By origin and not by hash: clients add files to their log collections.
      this.lookups.any(source, {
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
