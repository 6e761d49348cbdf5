import { NewerReleaseError, type LogEvent, type State } from '@reprise/domain';
import { Batcher, messageOf } from '@reprise/platform';
import { PAGE_EVENTS, type StreamQueries } from '../commits/stream-queries';
import { foldNext, needsSnapshot, type Folded } from './folded';
import { isTakenAt, type SnapshotStore, type StreamSnapshot } from './snapshot-store';

/** Some streams' events, in the log's order. */
export interface HistoryPage {
  events: LogEvent[];
  /** The streams have no other event up to this position. */
  position: number;
}

/** Like `foldNext`, with a failure that names the object and the event. */
export function foldOrExplain(before: Folded | undefined, event: LogEvent): Folded {
  try {
    return foldNext(before, event);
  } catch (cause) {
    if (cause instanceof NewerReleaseError) throw cause;
    const { stream, type, position } = event;
    throw new Error(
      `${stream} cannot be loaded, because its ${type} at position ${position} cannot be applied: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** Undefined if the snapshot is damaged. */
function restore(uuid: string, snapshot: StreamSnapshot): Folded | undefined {
  try {
    const state = JSON.parse(snapshot.state) as State;
    if (state.uuid !== uuid || state.version !== snapshot.version) return undefined;
    return { state, measured: snapshot.state.length, unmeasured: 0, tail: 0 };
  } catch {
    return undefined;
  }
}

/** Reads single streams from MongoDB, with work that does not grow with their past. */
export class StreamReader {
  /** Most streams are short, and those that are asked for together share one query. */
  private readonly shortReads = new Batcher<string, Map<string, LogEvent[]>>(
    (uuids) => this.streams.eventsIfShort([...new Set(uuids)]),
    100,
  );

  constructor(
    private readonly streams: StreamQueries,
    private readonly snapshots: SnapshotStore,
  ) {}

  /** A stream's state once the event at `until` had been recorded. Undefined if it had no event by then. */
  async foldedAt(uuid: string, until: number): Promise<Folded | undefined> {
    const events = await this.ifShort(uuid);
    if (!events) return this.foldLong(uuid, until);
    return events.filter(({ position }) => position <= until).reduce(foldOrExplain, undefined);
  }

  /** The events of some streams after the position `after`. The last page has the position `until`. */
  async *history(uuids: string[], after: number, until: number): AsyncGenerator<HistoryPage> {
    const cursors = await Promise.all([...new Set(uuids)].map((uuid) => this.open(uuid, after, until)));
    for (let position = -1; position < until;) {
      for (const cursor of cursors) {
        if (cursor.events.length > 0 || !cursor.rest) continue;
        const next = await cursor.rest.next();
        if (next.done) cursor.rest = undefined;
        else cursor.events = next.value;
      }
      // A stream with more pages may have an event anywhere after the events read so far.
      const known = cursors.map(({ events, rest }) => (rest ? (events.at(-1) as LogEvent).position : until));
      position = known.reduce((least, each) => Math.min(least, each), until);
      const events = cursors.flatMap((cursor) => {
        const taken = cursor.events.filter((event) => event.position <= position);
        cursor.events = cursor.events.slice(taken.length);
        return taken.filter((event) => event.position > after);
      });
      if (position > after || position === until)
        yield { events: events.sort((a, b) => a.position - b.position), position };
    }
  }

  private async open(
    uuid: string,
    after: number,
    until: number,
  ): Promise<{ events: LogEvent[]; rest?: AsyncGenerator<LogEvent[]> }> {
    const events = await this.ifShort(uuid);
    if (events) return { events };
    return {
      events: [],
      rest: this.streams.pages(uuid, await this.streams.versionAt(uuid, after), until),
    };
  }

  private async ifShort(uuid: string): Promise<LogEvent[] | undefined> {
    return (await this.shortReads.add('', uuid)).get(uuid);
  }

  /** Also saves the snapshots that are missing, so a stream without any is read whole only once. */
  private async foldLong(uuid: string, until: number): Promise<Folded | undefined> {
    const snapshot = await this.snapshots.latest(uuid, until);
    let folded = snapshot && restore(uuid, snapshot);
    let tail: LogEvent[] = [];
    if (snapshot && folded) {
      const { version } = snapshot;
      const [last, ...rest] = await this.streams.range(uuid, version, version + PAGE_EVENTS, until);
      if (isTakenAt(snapshot, last)) tail = rest;
      else folded = undefined;
    }
    // With no usable snapshot, any snapshots that the stream has are of another release or another history.
    let outdated = !folded;
    if (snapshot && outdated) await this.snapshots.discard(uuid, until);

    const foldPage = async (events: LogEvent[]): Promise<void> => {
      const saving: Promise<void>[] = [];
      for (const event of events) {
        folded = foldOrExplain(folded, event);
        if (!needsSnapshot(folded)) continue;
        if (outdated && !snapshot) await this.snapshots.discard(uuid, until);
        outdated = false;
        saving.push(this.snapshots.save(folded.state, event));
        folded.tail = 0;
      }
      await Promise.all(saving);
    };
    await foldPage(tail);
    if (folded && tail.length < PAGE_EVENTS) return folded;
    for await (const page of this.streams.pages(uuid, folded?.state.version ?? 0, until))
      await foldPage(page);
    return folded;
  }
}
