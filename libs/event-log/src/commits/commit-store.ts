import { MongoServerError, type Collection, type Db, type Filter, type FindOptions } from 'mongodb';
import { INFIXES, type LogEvent, type Timestamp } from '@reprise/domain';
import { DATABASE_CALL_LIMIT_MS } from '@reprise/platform';
import { CausalSessions } from './causal-sessions';
import { decode, type Commit, type StoredEvent } from './codec';
import { knownSchemas } from './schemas';
import { StreamQueries } from './stream-queries';

const DUPLICATE_KEY = 11000;
const NO_SUCH_COLLECTION = 26;
const BATCH_BYTES = 16 * 2 ** 20;

export const LOG_COLLECTION = 'commits';

export const DURABLE = {
  readConcern: { level: 'majority' },
  writeConcern: { w: 'majority', journal: true, wtimeoutMS: 10_000 },
} as const;

/** Which commits to read: those with an event of this owner, or of one of these types, or all. */
export interface Selection {
  owner?: string;
  types?: string[];
}

export type Insertion = 'written' | 'position-taken' | 'version-taken';

/** Appends commits, and reads the log by position. It writes and reads only what a majority has journaled. */
export class CommitStore {
  readonly streams: StreamQueries;

  private constructor(
    private readonly db: Db,
    private readonly commits: Collection<Commit>,
    private readonly sessions: CausalSessions,
  ) {
    this.streams = new StreamQueries(commits, sessions);
  }

  static async open(
    db: Db,
    name = LOG_COLLECTION,
    callLimitMs = DATABASE_CALL_LIMIT_MS,
  ): Promise<CommitStore> {
    const commits = db.collection<Commit>(name, DURABLE);
    await commits.createIndexes([
      { key: { 'events.stream': 1, 'events.version': 1 }, unique: true, name: 'streams' },
      { key: { 'events.type': 1, _id: 1 }, name: 'types' },
      { key: { 'events.owner': 1, _id: 1 }, name: 'owners' },
    ]);
    return new CommitStore(db, commits, new CausalSessions(db.client, callLimitMs));
  }

  insert(events: StoredEvent[]): Promise<Insertion> {
    return this.insertCommit({ _id: (events[0] as StoredEvent).position, events });
  }

  /** Fills a copy of the log that nothing reads yet. It is not atomic. False if a position or version is taken. */
  async insertMany(commits: Commit[]): Promise<boolean> {
    try {
      await this.sessions.run((session) => this.commits.insertMany(commits, { session }));
      return true;
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== DUPLICATE_KEY) throw error;
      return false;
    }
  }

  /**
   * Appends any number of commits atomically. The collection `name` holds a copy of this log up to just
   * before `position`, followed by the new commits. A seal takes that position, as any commit would. Any
   * reader that meets the seal replaces the log with the copy, so a crash leaves nothing half done.
   */
  async continueIn(name: string, position: number): Promise<void> {
    const seal = { _id: position, events: [], continuedIn: name };
    if ((await this.insertCommit(seal)) === 'written') await this.switchToCopy(seal);
  }

  /** The last event of the last commit that starts before the position `before`. */
  async last(before = Infinity): Promise<StoredEvent | undefined> {
    const commit = await this.lastCommit({ _id: { $lt: before } }, { events: { $slice: -1 } });
    if (!commit?.continuedIn) return commit?.events[0];
    await this.switchToCopy(commit);
    return this.last(before);
  }

  /** Whole commits from the commit that starts at `position`, until there are about `limit` events. */
  async from(position: number, limit: number): Promise<LogEvent[]> {
    const commits = await this.select(position, position + limit - 1, limit);
    const seal = commits.find((commit) => commit.continuedIn);
    if (!seal) return commits.flatMap((commit) => commit.events.map(decode));
    await this.switchToCopy(seal);
    return this.from(position, limit);
  }

  /** The commits that start from `first` to `last`, as they are stored, until there are about `limit` events. */
  select(first: number, last: number, limit: number, { owner, types }: Selection = {}): Promise<Commit[]> {
    const [condition, hint] = owner
      ? [{ 'events.owner': owner }, 'owners']
      : types
        ? [{ 'events.type': { $in: types } }, 'types']
        : [{}, '_id_'];
    return this.sessions.run(async (session) => {
      const range = { ...condition, _id: { $gte: first, $lte: last } };
      const options = { session, hint, sort: { _id: 1 }, limit, batchSize: limit } as const;
      const commits: Commit[] = [];
      let [count, bytes] = [0, 0];
      for await (const commit of this.commits.find(range, options)) {
        commits.push(commit);
        count += commit.events.length;
        for (const { data } of commit.events) bytes += data.length;
        if (count >= limit || bytes > BATCH_BYTES) break;
      }
      return commits;
    });
  }

  /** The time at which the commit that holds `position` begins. Empty before the first commit. */
  async timeAt(position: number): Promise<Timestamp> {
    const commit = await this.lastCommit({ _id: { $lte: position } }, { 'events.time': 1 });
    return commit?.events[0]?.time ?? '';
  }

  /** The last position up to `head` whose time `isPast` accepts, by bisection. */
  async lastPosition(head: number, isPast: (time: Timestamp) => boolean): Promise<number> {
    const ascendsFrom = await this.startOfAscendingTimes(head);
    let [low, high] = [ascendsFrom - 1, head];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (isPast(await this.timeAt(middle))) low = middle;
      else high = middle - 1;
    }
    if (low >= ascendsFrom) return low;
    while (low > 0 && !isPast(await this.timeAt(low))) low--;
    return low;
  }

  /** Where the commit that holds `position` starts. */
  async startOfCommit(position: number): Promise<number> {
    return (await this.lastCommit({ _id: { $lte: position } }, { _id: 1 }))?._id ?? position;
  }

  /** The id of the event at `position`, if the log reaches that far. */
  async idAt(position: number): Promise<string | undefined> {
    const id = { $arrayElemAt: ['$events.id', { $min: [{ $subtract: [position, '$_id'] }, 2 ** 30] }] };
    return (await this.lastCommit<{ id?: string }>({ _id: { $lte: position } }, { id }))?.id;
  }

  /** The start of the first commit, from `position` on, that has an unknown type, schema or kind of stream. */
  async firstUnreadable(position: number): Promise<number | undefined> {
    const known = knownSchemas();
    const upcast = known.filter(([, schema]) => schema > 1);
    const unknown = [
      { type: { $nin: known.map(([type]) => type) } },
      { type: { $nin: upcast.map(([type]) => type) }, schema: { $gt: 1 } },
      ...upcast.map(([type, schema]) => ({ type, schema: { $gt: schema } })),
      { stream: { $not: new RegExp(`^[a-z0-9]{5}-(${Object.values(INFIXES).join('|')})-[a-z0-9]{15}$`) } },
    ];
    return this.startOfFirstCommit({
      _id: { $gte: await this.startOfCommit(position) },
      events: { $elemMatch: { $or: unknown } },
    });
  }

  /** A log may begin with executors' events that an import followed with older events. Times ascend after those. */
  private async startOfAscendingTimes(head: number): Promise<number> {
    const notExecutor = { $not: new RegExp(`-${INFIXES.executor}-`) };
    return (await this.startOfFirstCommit({ _id: { $lte: head }, 'events.stream': notExecutor })) ?? head + 1;
  }

  private async startOfFirstCommit(filter: Filter<Commit>): Promise<number | undefined> {
    const options = { sort: { _id: 1 }, projection: { _id: 1 }, hint: '_id_' } as const;
    return (await this.sessions.run((session) => this.commits.findOne(filter, { ...options, session })))?._id;
  }

  private lastCommit<T = Commit>(
    filter: Filter<Commit>,
    projection: FindOptions['projection'],
  ): Promise<T | null> {
    return this.sessions.run((session) =>
      this.commits.findOne<T>(filter, { sort: { _id: -1 }, projection, session }),
    );
  }

  private async insertCommit(commit: Commit): Promise<Insertion> {
    try {
      await this.sessions.run((session) => this.commits.insertOne(commit, { session }));
      return 'written';
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== DUPLICATE_KEY) throw error;
      return '_id' in (error.keyPattern as object) ? 'position-taken' : 'version-taken';
    }
  }

  /** Replaces the log with the copy that a seal names. */
  private switchToCopy({ _id, continuedIn = '' }: Commit): Promise<void> {
    return this.sessions.run(async (session) => {
      try {
        await this.db.renameCollection(continuedIn, LOG_COLLECTION, {
          writeConcern: DURABLE.writeConcern,
          dropTarget: true,
          session,
        });
      } catch (error) {
        if (!(error instanceof MongoServerError) || error.code !== NO_SUCH_COLLECTION) throw error;
        // Either another process has switched, and the seal is gone; or the copy was dropped, and the seal must go.
        await this.commits.deleteOne({ _id, continuedIn }, { session });
      }
    });
  }
}
