import { LRUCache } from 'lru-cache';
import {
  isTrashed,
  Keys,
  mayRead,
  type Caller,
  type Collection,
  type Executor,
  type Kind,
  type States,
  type Timestamp,
} from '@reprise/domain';
import { Transaction, type Journal } from '@reprise/event-log';
import { Finder, Terms, type LookupRows } from '@reprise/read-models';
import { isPermanent } from '@reprise/set-aside';
import type { Source } from './decider';

/** A question that spans streams. */
export interface Search<K extends Kind> {
  kind: K;
  /** The key that every event touches that could add an answer. */
  key: string;
  /** Tells apart the questions that share a key, so that each one's last answer is remembered. */
  variant?: string;
  /** Finds at least every answer that the lookup rows hold. */
  find(finder: Finder): AsyncIterable<string>;
  /** Judges each find again, as it stands now. */
  test(state: States[K]): boolean;
  /** Set if `find` depends on the key and the variant alone. Its finds then serve again, in any order, until the key is touched. */
  stable?: boolean;
}

/** A stable search is remembered only if it has at most this many finds. */
export const FEW_FINDS = 16;
const REMEMBERED_KEYS = 20_000;

const questionOf = ({ key, variant = '' }: Pick<Search<Kind>, 'key' | 'variant'>): string =>
  `${key} ${variant}`;

/** Exact answers from lookup rows that may be behind the log. */
export class Lookups {
  private readonly finds = new LRUCache<string, { asOf: number; uuids: string[] }>({ max: REMEMBERED_KEYS });
  /** What `any` last answered for a key. It is judged again like any find. */
  private readonly lastAnswers = new LRUCache<string, string>({ max: REMEMBERED_KEYS });
  constructor(
    private readonly journal: Journal,
    private readonly rows: LookupRows,
  ) {}

  /** For a question that has no key: finds what the log held at `position`, or later. */
  async finder(position = this.journal.position): Promise<Finder> {
    return new Finder(await this.rows.at(position));
  }

  /** The executors that hold a lease. */
  async presentExecutors(position?: number): Promise<Executor[]> {
    const executors: Executor[] = [];
    for await (const uuid of (await this.finder(position)).allWithTerm(Terms.presentExecutor)) {
      const executor = await this.loadIfSound('executor', uuid);
      if (executor?.present) executors.push(executor);
    }
    return executors;
  }

  /**
   * Every answer. It waits for the projector only if the key has changed past its checkpoint. In a
   * transaction, an answer that appears before the commit makes the decision run again.
   */
  async *all<K extends Kind>(source: Source, search: Search<K>): AsyncGenerator<States[K]> {
    if (source instanceof Transaction) source.guard(search.key);
    yield* this.scan(source, search, this.journal.lastChange(search.key));
  }

  /** Any one answer. One that is found needs no waiting and no guard: only "none" does. */
  async any<K extends Kind>(source: Source, search: Search<K>): Promise<States[K] | undefined> {
    const key = questionOf(search);
    const last = await source.load(search.kind, this.lastAnswers.get(key) ?? '');
    if (last && search.test(last)) return last;
    for (const answers of [this.scan(source, search, 0), this.all(source, search)]) {
      for await (const state of answers) {
        this.lastAnswers.set(key, state.uuid);
        return state;
      }
    }
    return undefined;
  }

  /** A collection out of the trash that has this content: one that `caller` may read, or else anyone's. */
  holding(source: Source, hash: string, now: Timestamp, caller?: Caller): Promise<Collection | undefined> {
    return this.any(source, {
      kind: 'collection',
      key: Keys.content(hash),
      variant: caller?.user,
      find: (finder) => finder.collectionsHolding(hash, now, caller),
      test: (found) =>
        found.content.hash === hash && !isTrashed(found, now) && (!caller || mayRead(caller, found)),
    });
  }

  /** Names are unique among one owner's projects, and among its collections that are out of the trash. */
  async isNameTaken(
    transaction: Transaction,
    kind: 'collection' | 'project',
    wanted: { owner: string; name: string; by: string },
  ): Promise<boolean> {
    const { owner, name, by } = wanted;
    const other = await this.any(transaction, {
      kind,
      key: Keys.name(name),
      find: (finder) => finder.named(kind, owner, name, transaction.now),
      test: (found) =>
        found.uuid !== by &&
        found.attributes.name === name &&
        found.attributes.owner_uuid === owner &&
        !('trashAt' in found && isTrashed(found, transaction.now)),
    });
    return other !== undefined;
  }

  private async *scan<K extends Kind>(
    source: Source,
    search: Search<K>,
    position: number,
  ): AsyncGenerator<States[K]> {
    const own = source instanceof Transaction ? source.changed(search.kind) : [];
    const seen = new Set(own.map(({ uuid }) => uuid));
    for await (const uuid of this.find(search, position)) {
      if (seen.has(uuid)) continue;
      // Only an answer is loaded into the transaction. Changes to the others must not make it start over.
      const found = await this.loadIfSound(search.kind, uuid);
      if (!found || !search.test(found)) continue;
      const state = await source.load(search.kind, uuid);
      if (state && (state === found || search.test(state))) yield state;
    }
    yield* own.filter((state) => search.test(state));
  }

  /** An object that cannot be loaded is no answer, so that it does not fail everyone who finds it. */
  private async loadIfSound<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined> {
    try {
      return await this.journal.load(kind, uuid);
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return undefined;
    }
  }

  private async *find<K extends Kind>(search: Search<K>, position: number): AsyncGenerator<string> {
    const known = search.stable ? this.finds.get(questionOf(search)) : undefined;
    if (known && known.asOf >= position) return yield* known.uuids;
    const uuids: string[] = [];
    for await (const uuid of search.find(await this.finder(position))) {
      if (uuids.length <= FEW_FINDS) uuids.push(uuid);
      yield uuid;
    }
    if (search.stable && uuids.length > 0 && uuids.length <= FEW_FINDS)
      this.finds.set(questionOf(search), { asOf: position, uuids });
  }
}
