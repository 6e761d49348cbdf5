import { MongoServerError, type ClientSession, type Collection, type Db, type Timestamp } from 'mongodb';
import { INFIXES, type LogEvent, type Timestamp as Time } from '@reprise/domain';
import { decode, type Commit, type StoredEvent } from './codec';

const DUPLICATE_KEY = 11000;
const NO_SUCH_COLLECTION = 26;
const BATCH_BYTES = 16 * 2 ** 20;

const LOG = 'commits';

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

/** The `commits` collection. It writes and reads only what a majority has journaled. */
export class CommitStore {
  private readonly commits: Collection<Commit>;
  /** The latest moment seen. Later reads wait for it, so a new primary never seems to go back in time. */
  private seen: Timestamp | undefined;

  private constructor(
    private readonly db: Db,
    name: string,
  ) {
    this.commits = db.collection<Commit>(name, DURABLE);
  }

  static async open(db: Db, name = LOG): Promise<CommitStore> {
    const store = new CommitStore(db, name);
    await store.commits.createIndexes([
      { key: { 'events.stream': 1, 'events.version': 1 }, unique: true, name: 'streams' },
      { key: { 'events.type': 1, _id: 1 }, name: 'types' },
      { key: { 'events.owner': 1, _id: 1 }, name: 'owners' },
    ]);
    return store;
  }

  insert(events: StoredEvent[]): Promise<Insertion> {
    return this.put({ _id: (events[0] as StoredEvent).position, events });
  }

  /**
   * Appends any number of commits at once. `name` holds a copy of this log, which ends before
   * `position`, and then the new commits. The seal takes that position as any writer would, and
   * from then on whoever meets it puts the copy in the log's place, so a crash leaves nothing half done.
   */
  async continueIn(name: string, position: number): Promise<void> {
    const seal = { _id: position, events: [], continuedIn: name };
    if ((await this.put(seal)) === 'written') await this.passSeal(seal);
  }

  async last(): Promise<StoredEvent | undefined> {
    const options = { sort: { _id: -1 }, projection: { events: { $slice: -1 } } } as const;
    const commit = await this.inOrder((session) => this.commits.findOne({}, { ...options, session }));
    if (!commit?.continuedIn) return commit?.events[0];
    await this.passSeal(commit);
    return this.last();
  }

  /** Whole commits from the one that starts at `position`, until there are about `limit` events. */
  async from(position: number, limit: number): Promise<LogEvent[]> {
    const commits = await this.select(position, position + limit - 1, limit);
    const seal = commits.find((commit) => commit.continuedIn);
    if (!seal) return commits.flatMap((commit) => commit.events.map(decode));
    await this.passSeal(seal);
    return this.from(position, limit);
  }

  /** The commits that start from `first` to `last`, as they are stored, until there are about `limit` events. */
  select(first: number, last: number, limit: number, { owner, types }: Selection = {}): Promise<Commit[]> {
    const [condition, hint] = owner
      ? [{ 'events.owner': owner }, 'owners']
      : types
        ? [{ 'events.type': { $in: types } }, 'types']
        : [{}, '_id_'];
    return this.inOrder(async (session) => {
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

  /** The time at which the commit that holds `position` begins. Empty before the first. */
  async timeAt(position: number): Promise<Time> {
    const options = { sort: { _id: -1 }, projection: { 'events.time': 1 } } as const;
    const commit = await this.inOrder((session) =>
      this.commits.findOne({ _id: { $lte: position } }, { ...options, session }),
    );
    return commit?.events[0]?.time ?? '';
  }

  /** The last position up to `head` whose time `isPast` accepts, by bisection. */
  async lastPosition(head: number, isPast: (time: Time) => boolean): Promise<number> {
    const work = await this.startOfWork(head);
    let [low, high] = [work - 1, head];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (isPast(await this.timeAt(middle))) low = middle;
      else high = middle - 1;
    }
    if (low >= work) return low;
    while (low > 0 && !isPast(await this.timeAt(low))) low--;
    return low;
  }

  /** Where the commit that holds `position` starts. */
  async startOfCommit(position: number): Promise<number> {
    const options = { sort: { _id: -1 }, projection: { _id: 1 } } as const;
    const commit = await this.inOrder((session) =>
      this.commits.findOne({ _id: { $lte: position } }, { ...options, session }),
    );
    return commit?._id ?? position;
  }

  /** The events of some streams, in the log's order. */
  async streams(uuids: string[]): Promise<LogEvent[]> {
    return (await this.storedStreams(uuids)).map(decode);
  }

  async storedStreams(uuids: string[]): Promise<StoredEvent[]> {
    const pipeline = [
      { $match: { 'events.stream': { $in: uuids } } },
      {
        $project: {
          events: { $filter: { input: '$events', cond: { $in: ['$$this.stream', { $literal: uuids }] } } },
        },
      },
    ];
    const commits = await this.inOrder((session) =>
      this.commits.aggregate<Commit>(pipeline, { session, hint: 'streams' }).toArray(),
    );
    return commits.sort((a, b) => a._id - b._id).flatMap((commit) => commit.events);
  }

  /** Times ascend from here. Before it are only executors' events, which an import may follow with older ones. */
  private async startOfWork(head: number): Promise<number> {
    const work = { _id: { $lte: head }, 'events.stream': { $not: new RegExp(`-${INFIXES.executor}-`) } };
    const options = { sort: { _id: 1 }, projection: { _id: 1 }, hint: '_id_' } as const;
    const commit = await this.inOrder((session) => this.commits.findOne(work, { ...options, session }));
    return commit?._id ?? head + 1;
  }

  private async put(commit: Commit): Promise<Insertion> {
    try {
      await this.inOrder((session) => this.commits.insertOne(commit, { session }));
      return 'written';
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== DUPLICATE_KEY) throw error;
      return '_id' in (error.keyPattern as object) ? 'position-taken' : 'version-taken';
    }
  }

  private passSeal({ _id, continuedIn = '' }: Commit): Promise<void> {
    return this.inOrder(async (session) => {
      try {
        await this.db.renameCollection(continuedIn, LOG, {
          writeConcern: DURABLE.writeConcern,
          dropTarget: true,
          session,
        });
      } catch (error) {
        if (!(error instanceof MongoServerError) || error.code !== NO_SUCH_COLLECTION) throw error;
        // Either another process was quicker and the seal is gone, or the copy is and the seal must go.
        await this.commits.deleteOne({ _id, continuedIn }, { session });
      }
    });
  }

  private async inOrder<T>(operation: (session: ClientSession) => Promise<T>): Promise<T> {
    const session = this.db.client.startSession({ causalConsistency: true });
    try {
      if (this.seen) session.advanceOperationTime(this.seen);
      const result = await operation(session);
      if (session.operationTime && !this.seen?.greaterThan(session.operationTime))
        this.seen = session.operationTime;
      return result;
    } finally {
      await session.endSession();
    }
  }
}
