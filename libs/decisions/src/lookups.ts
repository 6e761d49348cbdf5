import { LRUCache } from 'lru-cache';
import {
  isTrashed,
  Keys,
  mayRead,
  uniqueName,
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

/** A search across streams. The lookup rows give candidates, and those that pass `test` are the answers. */
export interface Search<K extends Kind> {
  kind: K;
  /** Every event that could add an answer touches this key. */
  key: string;
  /** Tells apart the searches that share a key, so that the last answer of each is cached. */
  variant?: string;
  /** Gives the candidates' UUIDs, among them every answer that the lookup rows hold. */
  find(finder: Finder): AsyncIterable<string>;
  /** Checks a candidate in its current state. */
  test(state: States[K]): boolean;
  /**
   * Set if `find` depends only on the key and the variant. The candidates are then cached until the key is
   * touched.
   */
  stable?: boolean;
}

/** A stable search is cached only if it has at most this many candidates. */
export const FEW_CANDIDATES = 16;
const REMEMBERED_KEYS = 20_000;

const questionOf = ({ key, variant = '' }: Pick<Search<Kind>, 'key' | 'variant'>): string =>
  `${key} ${variant}`;

/** Exact answers from lookup rows that may be behind the log. */
export class Lookups {
  private readonly candidates = new LRUCache<string, { asOf: number; uuids: string[] }>({
    max: REMEMBERED_KEYS,
  });
  /** What `any` last answered for a search. It is tested again like any candidate. */
  private readonly lastAnswers = new LRUCache<string, string>({ max: REMEMBERED_KEYS });
  constructor(
    private readonly journal: Journal,
    private readonly rows: LookupRows,
  ) {}

  /** For a search that has no key. The finder sees what the log held at `position`, or later. */
  async finder(position = this.journal.position): Promise<Finder> {
    return new Finder(await this.rows.at(position));
  }

  /** The executors that hold a lease. */
  async presentExecutors(position?: number): Promise<Executor[]> {
    const executors: Executor[] = [];
    for await (const uuid of (await this.finder(position)).allWithTerm(Terms.presentExecutor)) {
      const executor = await this.tryLoad('executor', uuid);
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

  /** Any one answer. Only the result "none" has to wait for the projector and guard the key. */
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

  /** If another object of the owner has the wanted name, the first free name that `uniqueName` gives. */
  async alternativeName(
    transaction: Transaction,
    kind: 'collection' | 'project',
    { uuid, owner, name: wanted }: { uuid: string; owner: string; name: string | null | undefined },
  ): Promise<string | undefined> {
    let name = wanted;
    if (!name) return undefined;
    while (await this.isNameTaken(transaction, kind, { owner, name, by: uuid }))
      name = uniqueName(name, uuid);
    return name === wanted ? undefined : name;
  }

  /** Whether the owner has a project, or a collection out of the trash, of this name, other than `by`. */
  private async isNameTaken(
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
      // Only answers are loaded into the transaction, so that changes to other candidates do not restart it.
      const found = await this.tryLoad(search.kind, uuid);
      if (!found || !search.test(found)) continue;
      const state = await source.load(search.kind, uuid);
      if (state && (state === found || search.test(state))) yield state;
    }
    yield* own.filter((state) => search.test(state));
  }

  /** Skips an object that cannot be loaded, so that it does not fail every search that finds it. */
  private async tryLoad<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined> {
    try {
      return await this.journal.load(kind, uuid);
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return undefined;
    }
  }

  private async *find<K extends Kind>(search: Search<K>, position: number): AsyncGenerator<string> {
    const known = search.stable ? this.candidates.get(questionOf(search)) : undefined;
    if (known && known.asOf >= position) return yield* known.uuids;
    const uuids: string[] = [];
    for await (const uuid of search.find(await this.finder(position))) {
      if (uuids.length <= FEW_CANDIDATES) uuids.push(uuid);
      yield uuid;
    }
    if (search.stable && uuids.length > 0 && uuids.length <= FEW_CANDIDATES)
      this.candidates.set(questionOf(search), { asOf: position, uuids });
  }
}
