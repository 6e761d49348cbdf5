import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { dependenciesOf } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Lookups } from '@reprise/decisions';
import { Keys, type Timestamp, type Wait } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Terms, type Finder } from '@reprise/read-models';

const CACHED_DEPENDENCIES = 400_000;

/** The dependencies of one request. */
export interface DependencyList {
  inOrder: string[];
  members: Set<string>;
}

/** Finds waiting requests in the lookup rows. A row may be stale, so whoever acts on a request checks it again. */
@Injectable()
export class Waiters {
  /** While `Keys.waits` has not changed after this position, no request waits for another. */
  private noneAsOf = -1;
  private readonly storedLists = new LRUCache<string, DependencyList, Wait>({
    maxSize: CACHED_DEPENDENCIES,
    sizeCalculation: ({ inOrder }) => inOrder.length,
    ignoreFetchAbort: true,
    fetchMethod: (_address, _stale, { context }) => this.read(context),
  });

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly blocks: BlockStore,
  ) {}

  /** Changes whenever a request begins to wait, or to wait for something else. */
  get version(): number {
    return this.journal.lastChange(Keys.waits);
  }

  async *all(): AsyncGenerator<string> {
    const finder = await this.finder();
    yield* finder.allWithTerm(Terms.waitsForRequests);
    yield* finder.allWithTerm(Terms.waitsForTime);
  }

  /** Those whose wait has stopped at one of these requests. */
  awaiting(uuids: string[]): Promise<string[]> {
    return this.find(uuids.map(Terms.awaits));
  }

  /** Those that depend on one of these requests, and those that have a stored list with requests of `user` in it. */
  dependingOn(uuids: string[], user?: string): Promise<string[]> {
    return this.find([...uuids.map(Terms.dependsOn), ...(user ? [Terms.dependsOnMany(user)] : [])]);
  }

  /** Those that wait only for a time from `after`, exclusive, to `until`. And the first such time that is later. */
  async due(after: Timestamp, until: Timestamp): Promise<{ uuids: string[]; next: Timestamp | undefined }> {
    const finder = await this.finder();
    return {
      uuids: await finder.orderedWithin(Terms.waitsForTime, after, until),
      next: await finder.nextOrder(Terms.waitsForTime, until),
    };
  }

  dependenciesOf(wait: Wait): Promise<DependencyList> {
    const { dependencies } = wait;
    return Array.isArray(dependencies)
      ? this.read(wait)
      : this.storedLists.forceFetch(dependencies.stored, { context: wait });
  }

  private async read(wait: Wait): Promise<DependencyList> {
    const inOrder = await dependenciesOf(wait, this.blocks);
    return { inOrder, members: new Set(inOrder) };
  }

  /** Where no request waits for another, the end of a request costs no query. */
  private async find(terms: string[]): Promise<string[]> {
    const { version } = this;
    if (terms.length === 0 || version <= this.noneAsOf) return [];
    const finder = await this.finder();
    const found = await finder.withAny(terms);
    if (found.length === 0 && !(await finder.hasAny([Terms.waitsForRequests]))) this.noneAsOf = version;
    return found;
  }

  private finder(): Promise<Finder> {
    return this.lookups.finder(this.version);
  }
}
