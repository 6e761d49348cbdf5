import { LRUCache } from 'lru-cache';
import type { Db } from 'mongodb';
import {
  fold,
  foldAll,
  kindOf,
  type Kind,
  type LogEvent,
  type State,
  type States,
  type Timestamp,
} from '@reprise/domain';
import { Background, Batcher, Bell, coalesced, type Doorbell, type Logger } from '@reprise/platform';
import { byStream, sizeOf } from '../commits/codec';
import { CommitStore } from '../commits/commit-store';
import { Recent } from './recent';

const BATCH = 2000;
const CACHE_BYTES = 48 * 2 ** 20;
/** Makes up for a lost doorbell ring. */
const POLL_MS = 3000;

interface Cached {
  state: State;
  size: number;
}

/**
 * A process's reading of the log. It takes in every event, in order, and so knows each object's
 * exact state at `position` and whether anything has changed since a decision read it.
 */
export class Journal {
  private head: number;
  private headTime: Timestamp;
  private readonly recent: Recent;
  private readonly cache = new LRUCache<string, Cached>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ size }) => size,
  });
  private readonly advanced = new Bell();
  private readonly watchers = new Map<string, Set<Bell>>();
  private readonly background: Background;
  private readonly stopListening: () => void;
  private readonly streamReads = new Batcher<string, Map<string, LogEvent[]>>(
    async (uuids) => byStream(await this.store.streams([...new Set(uuids)])),
    100,
  );

  /** Takes in everything that was acknowledged to anyone before this call. */
  readonly sync = coalesced(async (): Promise<void> => {
    for (;;) {
      const events = await this.store.from(this.head + 1, BATCH);
      this.accept(events);
      const bytes = events.reduce((sum, event) => sum + sizeOf(event), 0);
      if (events.length < BATCH && bytes < 2 ** 20) return;
    }
  });

  private constructor(
    readonly store: CommitStore,
    last: { position: number; time: Timestamp },
    private readonly doorbell: Doorbell,
    log: Logger,
  ) {
    this.head = last.position;
    this.headTime = last.time;
    this.recent = new Recent(last.position);
    this.background = new Background(log);
    this.background.every('Reading the log', POLL_MS, this.sync);
    // A failure here is met again, and reported, by the poll.
    this.stopListening = doorbell.listen((position) => void this.reach(position).catch(() => undefined));
  }

  static async open(db: Db, doorbell: Doorbell, log: Logger): Promise<Journal> {
    const store = await CommitStore.open(db);
    return new Journal(store, (await store.last()) ?? { position: 0, time: '' }, doorbell, log);
  }

  /** The last event that this process has taken in. */
  get position(): number {
    return this.head;
  }

  get time(): Timestamp {
    return this.headTime;
  }

  /** Takes in the log at least up to a position that another process has seen. */
  async reach(position: number): Promise<void> {
    if (position > this.head) await this.sync();
  }

  lastChange(key: string): number {
    return this.recent.lastChange(key);
  }

  /** An object as it stands. A UUID of another kind is as absent as one that was never used. */
  async load<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined> {
    if (kindOf(uuid) !== kind) return undefined;
    for (;;) {
      const cached = this.cache.get(uuid);
      if (cached) return cached.state as States[K];

      const asOf = this.head;
      const stored = await this.eventsOf(uuid);
      const meanwhile = this.lastChange(uuid) > asOf ? this.recent.after(asOf) : [];
      if (!meanwhile) continue;
      const events = [...stored.filter(({ position }) => position <= asOf), ...meanwhile].filter(
        ({ stream }) => stream === uuid,
      );
      const state = foldAll<States[K]>(events);
      if (state) this.cache.set(uuid, { state, size: events.reduce((sum, event) => sum + sizeOf(event), 0) });
      return state;
    }
  }

  /** A stream's events, read together with those of the other streams that are asked for meanwhile. */
  async eventsOf(uuid: string): Promise<LogEvent[]> {
    return (await this.streamReads.add('', uuid)).get(uuid) ?? [];
  }

  /** The next events after `position`, up to this process's own position: empty when there are none. */
  async read(position: number, limit = BATCH): Promise<LogEvent[]> {
    if (position >= this.head) return [];
    const remembered = this.recent.after(position, limit);
    if (remembered) return remembered;
    const start = await this.store.startOfCommit(position + 1);
    const events = await this.store.from(start, position + 1 - start + limit);
    const wanted = events.filter((event) => event.position > position && event.position <= this.head);
    if (wanted[0]?.position !== position + 1) throw new Error(`The log has a gap after position ${position}`);
    return wanted;
  }

  /** Every event after `position`, in batches, as they come, until `signal` aborts. */
  async *follow(position: number, signal: AbortSignal): AsyncGenerator<LogEvent[]> {
    while (!signal.aborted) {
      await this.beyond(position, undefined, signal);
      const events = await this.read(position);
      position = events.at(-1)?.position ?? position;
      if (events.length > 0) yield events;
    }
  }

  /** Resolves once there may be an event after `position`, or on time-out or abort. */
  async beyond(position: number, timeoutMs?: number, signal?: AbortSignal): Promise<void> {
    if (position >= this.head) await this.advanced.next(timeoutMs, signal);
  }

  /** Resolves once any of the streams has an event after `position`, or on time-out or abort. */
  async changed(uuids: string[], position: number, timeoutMs?: number, signal?: AbortSignal): Promise<void> {
    if (uuids.some((uuid) => this.lastChange(uuid) > position)) return;
    const bell = new Bell();
    for (const uuid of uuids) this.watchers.set(uuid, (this.watchers.get(uuid) ?? new Set<Bell>()).add(bell));
    await bell.next(timeoutMs, signal);
    for (const uuid of uuids) {
      const bells = this.watchers.get(uuid);
      if (bells?.delete(bell) && bells.size === 0) this.watchers.delete(uuid);
    }
  }

  /** For the writer: takes in a commit that MongoDB has just acknowledged, and tells other processes. */
  acceptOwn(events: LogEvent[]): void {
    this.accept(events);
    this.announce();
  }

  /** Tells other processes how far the log has come. */
  announce(): void {
    this.doorbell.ring(this.head);
  }

  async stop(): Promise<void> {
    this.stopListening();
    await this.background.stop();
  }

  private accept(events: LogEvent[]): void {
    const before = this.head;
    for (const event of events) {
      if (event.position <= this.head) continue;
      if (event.position !== this.head + 1) throw new Error(`The log has a gap after position ${this.head}`);
      const cached = this.cache.peek(event.stream);
      if (cached || event.version === 1) {
        this.cache.set(event.stream, {
          state: fold(cached?.state, event),
          size: (cached?.size ?? 0) + sizeOf(event),
        });
      }
      this.recent.add(event);
      [this.head, this.headTime] = [event.position, event.time];
      for (const bell of this.watchers.get(event.stream) ?? []) bell.ring();
    }
    if (this.head > before) this.advanced.ring();
  }
}
