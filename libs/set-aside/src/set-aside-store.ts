import type { Collection, Db, Filter } from 'mongodb';
import { timestampOf, type Caller, type Kind } from '@reprise/domain';
import type { PositionChannel } from '@reprise/platform';
import { createIndexes, DURABLY } from '@reprise/read-models';
import type { Follower, SetAsideList, SetAsideRecord } from './records';

const MAX_CAUSE_LENGTH = 500;
const MAX_LISTED = 1000;
const MAX_MENTIONED = 20;
const EMPTINESS_CACHE_MS = 1000;
/** An object is tried again by itself after this long, and then whenever its time set aside has doubled. */
const FIRST_RETRY_MS = 60_000;
/** As a `retryAt`, says that an administrator has asked for a retry. */
export const RETRY_REQUESTED = 0;

export interface SetAsideEntry {
  /** `FOLLOWER UUID` */
  _id: string;
  follower: Follower;
  uuid: string;
  kind: Kind | null;
  /** The users who may see the entry, besides administrators. */
  audience: string[];
  cause: string;
  /** In milliseconds, as is `retryAt`. */
  since: number;
  retryAt: number;
}

export type SetAsideFilter = Filter<SetAsideEntry>;

export const visibleTo = ({ admin, user }: Caller): SetAsideFilter => (admin ? {} : { audience: user });

const EFFECTS: Record<Follower, string> = {
  lookups: 'it is not found by its name or content, and is not reused',
  lists: 'it is missing from lists and searches',
  feed: 'an event of it was published on NATS without its data',
  waiting: 'its wait does not end',
  batches: 'the rest of its requests are not created or cancelled',
  reuse: 'its requests are not given a container or a result',
  scheduler: 'it is not scheduled',
  orchestrator: 'its instances are not started or stopped',
};

function recordOf({ uuid, follower, cause, since }: SetAsideEntry): SetAsideRecord {
  const message = `${uuid} was set aside, so ${EFFECTS[follower]}. The cause: ${cause}`;
  return { uuid, follower, cause, message, since: timestampOf(since) };
}

/**
 * The objects that are set aside. They are kept outside the log, because the log may be what refuses
 * them, and because another release or a repaired server may not fail on them at all.
 */
export class SetAsideStore {
  private readonly entries: Collection<SetAsideEntry>;

  /** Caches whether the collection was empty at the time `at`. Each message on `changes` clears the cache. */
  private emptiness?: { at: number; empty: Promise<boolean> };

  /** @param changes Gets a message after each change, in any process. */
  private constructor(
    db: Db,
    readonly changes: PositionChannel,
  ) {
    this.entries = db.collection('set_aside', DURABLY);
    changes.subscribe(() => (this.emptiness = undefined));
  }

  static async open(db: Db, changes: PositionChannel): Promise<SetAsideStore> {
    const store = new SetAsideStore(db, changes);
    await createIndexes(store.entries, [{ key: { uuid: 1 } }, { key: { audience: 1 } }]);
    return store;
  }

  async add(entry: Pick<SetAsideEntry, 'follower' | 'uuid' | 'kind' | 'audience' | 'cause'>): Promise<void> {
    const _id = `${entry.follower} ${entry.uuid}`;
    const now = Date.now();
    const since = (await this.entries.findOne({ _id }))?.since ?? now;
    const retryAt = now + Math.max(now - since, FIRST_RETRY_MS);
    const cause = entry.cause.slice(0, MAX_CAUSE_LENGTH);
    await this.entries.replaceOne({ _id }, { ...entry, cause, since, retryAt }, { upsert: true });
    this.emptiness = undefined;
    this.changes.publish(0);
  }

  async remove(follower: Follower, uuid: string): Promise<void> {
    await this.entries.deleteOne({ _id: `${follower} ${uuid}` });
    this.changes.publish(0);
  }

  /** Asks the followers to try objects again at once. Returns the number of entries. */
  async askForRetry(filter: SetAsideFilter): Promise<number> {
    const { matchedCount } = await this.entries.updateMany(filter, { $set: { retryAt: RETRY_REQUESTED } });
    this.changes.publish(0);
    return matchedCount;
  }

  /** When each of a follower's objects is to be tried again, by UUID. */
  async retryTimes(follower: Follower): Promise<Map<string, number>> {
    const found = this.entries.find({ follower }, { projection: { uuid: 1, retryAt: 1 } });
    return new Map((await found.toArray()).map(({ uuid, retryAt }) => [uuid, retryAt]));
  }

  count(filter: SetAsideFilter): Promise<number> {
    return this.entries.countDocuments(filter);
  }

  async countByFollower(): Promise<Record<string, number>> {
    const counts = Object.fromEntries(Object.keys(EFFECTS).map((follower) => [follower, 0]));
    const groups = this.entries.aggregate<{ _id: Follower; count: number }>([{ $sortByCount: '$follower' }]);
    for await (const { _id: follower, count } of groups) counts[follower] = count;
    return counts;
  }

  async find(filter: SetAsideFilter, limit = MAX_LISTED): Promise<SetAsideRecord[]> {
    const found = await this.entries.find(filter, { sort: { since: 1, _id: 1 }, limit }).toArray();
    return found.map(recordOf);
  }

  /** Like `find`, for replies that mention what is set aside. Usually nothing is, and then a cached answer saves the query. */
  async mentions(filter: SetAsideFilter): Promise<SetAsideRecord[]> {
    if (!this.emptiness || Date.now() - this.emptiness.at > EMPTINESS_CACHE_MS) {
      const found = this.entries.findOne({}, { projection: { _id: 1 } });
      this.emptiness = {
        at: Date.now(),
        empty: found.then(
          (entry) => entry === null,
          () => false,
        ),
      };
    }
    return (await this.emptiness.empty) ? [] : this.find(filter, MAX_MENTIONED);
  }

  async list(filter: SetAsideFilter): Promise<SetAsideList> {
    const [items, available] = await Promise.all([this.find(filter), this.count(filter)]);
    return { items, items_available: available };
  }

  async *all(): AsyncGenerator<SetAsideRecord> {
    for await (const entry of this.entries.find({}, { sort: { _id: 1 } })) yield recordOf(entry);
  }
}
