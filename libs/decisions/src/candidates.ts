import { RESOURCE_NAMES, type NewContainer, type Plan } from '@reprise/domain';
import { Batcher } from '@reprise/platform';
import { Terms, type Computation, type Finder } from '@reprise/read-models';
import { FEW_CANDIDATES } from './lookups';

/** What a request wants, and the container that it would get if it found none. */
export interface Wanted {
  computation: Computation;
  plan: Plan;
  own: NewContainer;
  acceptsLessRam: boolean;
}

/**
 * Chooses the containers to check for a request. While few have the request's fingerprint, that is all of
 * them. When many do, it is the oldest and the newest few of each group that is likely to match, so the work
 * is bounded however many containers another user makes. A skipped container costs a run, and never gives a
 * wrong result.
 */
export class Candidates {
  /** New work finds nothing, and requests that arrive together learn that from one query. */
  private readonly mayExist = new Batcher<[Finder, string], boolean>(
    async (asked) =>
      asked.length === 1 || (await (asked[0] as [Finder, string])[0].hasAny(asked.map(([, term]) => term))),
  );

  /** @param latest Gives a finder that has caught up with the log. */
  constructor(private readonly latest: () => Promise<Finder>) {}

  /** If there are many, the finished come first. */
  async *of(finder: Finder, wanted: Wanted): AsyncGenerator<string> {
    const term = Terms.candidate(wanted.computation);
    if (!(await this.mayExist.add(finder.generation.id, [finder, term]))) return;
    const few = await finder.some(term, 'first', FEW_CANDIDATES + 1);
    yield* few.length <= FEW_CANDIDATES ? few : await this.likeliest(finder, wanted);
  }

  private async likeliest(finder: Finder, wanted: Wanted): Promise<Set<string>> {
    const { computation, plan, own, acceptsLessRam } = wanted;
    const hasRange =
      acceptsLessRam || RESOURCE_NAMES.some((name) => plan.resources[name][0] < plan.resources[name][1]);
    // With rows that lag, a container that has just finished could be missed among many unfinished ones.
    if (hasRange) finder = await this.latest();
    const endsOf = async (terms: string[]): Promise<string[]> => {
      const ends = terms.flatMap((term) => [
        finder.some(term, 'first', FEW_CANDIDATES),
        finder.some(term, 'last', FEW_CANDIDATES),
      ]);
      return (await Promise.all(ends)).flat();
    };
    // The unfinished are read first, so that one which finishes meanwhile is found among the finished.
    const unfinished = await endsOf([
      // An identical request's container is in this group, so identical requests always get one container.
      Terms.identical(computation, own),
      Terms.unfinished(computation, own.resources),
      ...(hasRange ? [Terms.unfinished(computation)] : []),
    ]);
    const finished = await endsOf([
      ...(hasRange ? [Terms.finished(computation)] : []),
      Terms.finishedWith(computation, own.resources),
    ]);
    const smaller = acceptsLessRam ? await this.finishedWithLessRam(finder, wanted) : [];
    return new Set([...finished, ...smaller, ...unfinished]);
  }

  private finishedWithLessRam(
    finder: Finder,
    { computation, own: { resources } }: Wanted,
  ): Promise<string[]> {
    return finder.someInRange(
      Terms.finishedWith(computation, { ...resources, ram: 0 }),
      Terms.finishedWith(computation, resources),
      FEW_CANDIDATES,
    );
  }
}
