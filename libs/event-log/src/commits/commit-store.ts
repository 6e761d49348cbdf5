import {
  MongoServerError,
  type ClientSession,
  type Collection,
  type Db,
  type Document,
  type Timestamp,
} from 'mongodb';
import { INFIXES, unavailable, type LogEvent, type Timestamp as Time } from '@reprise/domain';
import { decode, type Commit, type StoredEvent } from './codec';
import { knownSchemas } from './schemas';

const DUPLICATE_KEY = 11000;
const NO_SUCH_COLLECTION = 26;
const BATCH_BYTES = 16 * 2 ** 20;

/** A stream is short if it has at most this many events, and none with more bytes of data than this. */
const SHORT = { events: 24, bytes: 16_000 };

const CALL_MS = 45_000;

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

const isOfStreams = (uuids: string[]): Document => ({ $in: ['$$this.stream', { $literal: uuids }] });

const hasVersions = (uuid: string, first: number, last: number): Document => ({
  events: { $elemMatch: { stream: uuid, version: { $gte: first, $lte: last } } },
});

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

  /** The last event, or the last of the commits that start before the position `before`. */
  async last(before = Infinity): Promise<StoredEvent | undefined> {
    const options = { sort: { _id: -1 }, projection: { events: { $slice: -1 } } } as const;
    const commit = await this.inOrder((session) =>
      this.commits.findOne({ _id: { $lt: before } }, { ...options, session }),
    );
    if (!commit?.continuedIn) return commit?.events[0];
    await this.passSeal(commit);
    return this.last(before);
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

  /** The id of the event at `position`, if the log reaches that far. */
  async idAt(position: number): Promise<string | undefined> {
    const id = { $arrayElemAt: ['$events.id', { $min: [{ $subtract: [position, '$_id'] }, 2 ** 30] }] };
    const options = { sort: { _id: -1 }, projection: { id } } as const;
    const found = await this.inOrder((session) =>
      this.commits.findOne<{ id?: string }>({ _id: { $lte: position } }, { ...options, session }),
    );
    return found?.id;
  }

  /** Where the first commit from `position` on starts that has an unknown type, schema or kind of stream. */
  async firstUnreadable(position: number): Promise<number | undefined> {
    const known = knownSchemas();
    const upcast = known.filter(([, schema]) => schema > 1);
    const unknown = [
      { type: { $nin: known.map(([type]) => type) } },
      { type: { $nin: upcast.map(([type]) => type) }, schema: { $gt: 1 } },
      ...upcast.map(([type, schema]) => ({ type, schema: { $gt: schema } })),
      { stream: { $not: new RegExp(`^[a-z0-9]{5}-(${Object.values(INFIXES).join('|')})-[a-z0-9]{15}$`) } },
    ];
    const filter = {
      _id: { $gte: await this.startOfCommit(position) },
      events: { $elemMatch: { $or: unknown } },
    };
    const options = { sort: { _id: 1 }, projection: { _id: 1 }, hint: '_id_' } as const;
    return (await this.inOrder((session) => this.commits.findOne(filter, { ...options, session })))?._id;
  }

  /** All the events of some streams, in the log's order. `Journal.history` reads them a page at a time. */
  async streams(uuids: string[]): Promise<LogEvent[]> {
    return (await this.storedStreams(uuids)).map(decode);
  }

  storedStreams(uuids: string[]): Promise<StoredEvent[]> {
    return this.eventsWhere({ 'events.stream': { $in: uuids } }, isOfStreams(uuids));
  }

  /** The events of those of the streams that are short, or have none. Any other stream is left out. */
  async shortStreams(uuids: string[]): Promise<Map<string, LogEvent[]>> {
    const last = SHORT.events + 1;
    const isSmall = { $lte: [{ $strLenBytes: '$$this.data' }, SHORT.bytes] };
    const found = await this.eventsWhere<StoredEvent | Pick<StoredEvent, 'stream'>>(
      { events: { $elemMatch: { stream: { $in: uuids }, version: { $lte: last } } } },
      { $and: [isOfStreams(uuids), { $lte: ['$$this.version', last] }] },
      { $cond: [isSmall, '$$this', { stream: '$$this.stream' }] },
    );
    const streams = new Map(uuids.map((uuid): [string, LogEvent[]] => [uuid, []]));
    for (const event of found) {
      if ('data' in event && event.version < last) streams.get(event.stream)?.push(decode(event));
      else streams.delete(event.stream);
    }
    return streams;
  }

  /** One stream's events from version `first` to `last`, without those after the position `until`. */
  async versions(uuid: string, first: number, last: number, until: number): Promise<LogEvent[]> {
    const inRange = [
      { $gte: ['$$this.version', first] },
      { $lte: ['$$this.version', last] },
      { $lte: ['$$this.position', until] },
    ];
    const found = await this.eventsWhere(hasVersions(uuid, first, last), {
      $and: [isOfStreams([uuid]), ...inRange],
    });
    return found.map(decode);
  }

  /** Whether a command or event led directly to one of a stream's events. MongoDB searches, and sends none. */
  async hasCaused(causation: string, uuid: string): Promise<boolean> {
    const filter = { events: { $elemMatch: { stream: uuid, causation } } };
    const options = { projection: { _id: 1 }, hint: 'streams' };
    return (await this.inOrder((session) => this.commits.findOne(filter, { ...options, session }))) !== null;
  }

  /** How many events a stream had at `position`: by doubling, and then by bisection. */
  async versionAt(uuid: string, position: number): Promise<number> {
    const isPast = async (version: number): Promise<boolean> => {
      const isWanted = { $and: [isOfStreams([uuid]), { $eq: ['$$this.version', version] }] };
      const filter = hasVersions(uuid, version, version);
      const [at = Infinity] = await this.eventsWhere<number>(filter, isWanted, '$$this.position');
      return at <= position;
    };
    let [low, high] = [0, 1];
    while (high <= position && (await isPast(high))) [low, high] = [high, high * 2];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (await isPast(middle)) low = middle;
      else high = middle;
    }
    return low;
  }

  /** A commit holds many streams' events, so MongoDB picks those that meet `cond`, and sends each as `shape`. */
  private async eventsWhere<T = StoredEvent>(
    filter: Document,
    cond: Document,
    shape?: unknown,
  ): Promise<T[]> {
    const picked = { $filter: { input: '$events', cond } };
    const events = shape ? { $map: { input: picked, in: shape } } : picked;
    const pipeline = [{ $match: filter }, { $project: { events } }];
    const commits = await this.inOrder((session) =>
      this.commits
        .aggregate<{ _id: number; events: T[] }>(pipeline, { session, hint: 'streams', batchSize: 1000 })
        .toArray(),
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

  /**
   * A process has one writer and one reader of the log, so a call that never ended would stop all its work.
   * Giving up on an insert is safe: the writer then reads the log to see whether its commit is there.
   */
  private inOrder<T>(operation: (session: ClientSession) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void =>
        reject(unavailable('MongoDB did not answer a call to the event log in time'));
      const timer = setTimeout(giveUp, CALL_MS).unref();
      void this.inSession(operation)
        .finally(() => clearTimeout(timer))
        .then(resolve, reject);
    });
  }

  private async inSession<T>(operation: (session: ClientSession) => Promise<T>): Promise<T> {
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
