import { MongoServerError, type ClientSession, type Collection, type Db, type Timestamp } from 'mongodb';
import type { LogEvent } from '@reprise/domain';
import { decode, type Commit, type StoredEvent } from './codec';

const DUPLICATE_KEY = 11000;
const BATCH_BYTES = 16 * 2 ** 20;

export type Insertion = 'written' | 'position-taken' | 'version-taken';

/** The `commits` collection. It writes and reads only what a majority has journaled. */
export class CommitStore {
  private readonly commits: Collection<Commit>;
  /** The latest moment seen. Later reads wait for it, so a new primary never seems to go back in time. */
  private seen: Timestamp | undefined;

  private constructor(private readonly db: Db) {
    this.commits = db.collection<Commit>('commits', {
      readConcern: { level: 'majority' },
      writeConcern: { w: 'majority', journal: true, wtimeoutMS: 10_000 },
    });
  }

  static async open(db: Db): Promise<CommitStore> {
    const store = new CommitStore(db);
    await store.commits.createIndex(
      { 'events.stream': 1, 'events.version': 1 },
      { unique: true, name: 'streams' },
    );
    return store;
  }

  async insert(events: StoredEvent[]): Promise<Insertion> {
    const commit = { _id: (events[0] as StoredEvent).position, events };
    try {
      await this.inOrder((session) => this.commits.insertOne(commit, { session }));
      return 'written';
    } catch (error) {
      if (!(error instanceof MongoServerError) || error.code !== DUPLICATE_KEY) throw error;
      return '_id' in (error.keyPattern as object) ? 'position-taken' : 'version-taken';
    }
  }

  async last(): Promise<StoredEvent | undefined> {
    const options = { sort: { _id: -1 }, projection: { events: { $slice: -1 } } } as const;
    const commit = await this.inOrder((session) => this.commits.findOne({}, { ...options, session }));
    return commit?.events[0];
  }

  /** Whole commits from the one that starts at `position`, until there are about `limit` events. */
  from(position: number, limit: number): Promise<LogEvent[]> {
    return this.inOrder(async (session) => {
      const range = { _id: { $gte: position, $lt: position + limit } };
      const events: LogEvent[] = [];
      let bytes = 0;
      for await (const commit of this.commits.find(range, { session, sort: { _id: 1 }, batchSize: limit })) {
        for (const stored of commit.events) {
          bytes += stored.data.length;
          events.push(decode(stored));
        }
        if (bytes > BATCH_BYTES) break;
      }
      return events;
    });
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
    return commits.sort((a, b) => a._id - b._id).flatMap((commit) => commit.events.map(decode));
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
