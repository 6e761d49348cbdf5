import type { Collection, Document } from 'mongodb';
import type { LogEvent } from '@reprise/domain';
import type { CausalSessions } from './causal-sessions';
import { decode, type Commit, type StoredEvent } from './codec';

/** How many of a stream's events one query reads. */
export const PAGE_EVENTS = 200;

/** A stream is short if it has at most this many events, and none with more bytes of data than this. */
const SHORT = { events: 24, bytes: 16_000 };

const isOfStreams = (uuids: string[]): Document => ({ $in: ['$$this.stream', { $literal: uuids }] });

const hasVersions = (uuid: string, first: number, last: number): Document => ({
  events: { $elemMatch: { stream: uuid, version: { $gte: first, $lte: last } } },
});

/** Reads the log by stream, through the index on stream and version. */
export class StreamQueries {
  constructor(
    private readonly commits: Collection<Commit>,
    private readonly sessions: CausalSessions,
  ) {}

  /** All the events of some streams, in the log's order. `Journal.history` reads them a page at a time. */
  async events(uuids: string[]): Promise<LogEvent[]> {
    return (await this.storedEvents(uuids)).map(decode);
  }

  storedEvents(uuids: string[]): Promise<StoredEvent[]> {
    return this.eventsWhere({ 'events.stream': { $in: uuids } }, isOfStreams(uuids));
  }

  /** The events of each stream that is short or empty, by UUID. Long streams are left out. */
  async eventsIfShort(uuids: string[]): Promise<Map<string, LogEvent[]>> {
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
  async range(uuid: string, first: number, last: number, until: number): Promise<LogEvent[]> {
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

  /** One stream's events after `version`, up to the position `until`, a page at a time. No page is empty. */
  async *pages(uuid: string, version: number, until: number): AsyncGenerator<LogEvent[]> {
    for (; ; version += PAGE_EVENTS) {
      const page = await this.range(uuid, version + 1, version + PAGE_EVENTS, until);
      if (page.length > 0) yield page;
      if (page.at(-1)?.version !== version + PAGE_EVENTS) return;
    }
  }

  /** Whether a command or event led directly to one of a stream's events. MongoDB sends no event for this. */
  async hasCaused(causation: string, uuid: string): Promise<boolean> {
    const filter = { events: { $elemMatch: { stream: uuid, causation } } };
    const options = { projection: { _id: 1 }, hint: 'streams' };
    const found = await this.sessions.run((session) => this.commits.findOne(filter, { ...options, session }));
    return found !== null;
  }

  /** How many events a stream had at `position`. It searches by doubling, and then by bisection. */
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

  /** A commit holds many streams' events, so MongoDB picks the events that meet `cond`, and sends each as `shape`. */
  private async eventsWhere<T = StoredEvent>(
    filter: Document,
    cond: Document,
    shape?: unknown,
  ): Promise<T[]> {
    const picked = { $filter: { input: '$events', cond } };
    const events = shape ? { $map: { input: picked, in: shape } } : picked;
    const pipeline = [{ $match: filter }, { $project: { events } }];
    const commits = await this.sessions.run((session) =>
      this.commits
        .aggregate<{ _id: number; events: T[] }>(pipeline, { session, hint: 'streams', batchSize: 1000 })
        .toArray(),
    );
    return commits.sort((a, b) => a._id - b._id).flatMap((commit) => commit.events);
  }
}
