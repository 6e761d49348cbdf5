import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Db } from 'mongodb';
import {
  kindOf,
  NewerReleaseError,
  type Kind,
  type LogEvent,
  type States,
  type Timestamp,
} from '@reprise/domain';
import { Background, Notifier, coalesced, type PositionChannel, type Logger } from '@reprise/platform';
import { sizeOf } from '../commits/codec';
import { CommitStore, LOG_COLLECTION } from '../commits/commit-store';
import { foldNext, needsSnapshot, sizeOfState, type Folded } from '../snapshots/folded';
import { SnapshotStore } from '../snapshots/snapshot-store';
import { foldOrExplain, StreamReader, type HistoryPage } from '../snapshots/stream-reader';
import { Readability } from './readability';
import { RecentChanges } from './recent-changes';

const BATCH = 2000;
const CACHE_BYTES = 48 * 2 ** 20;
/** How often the log is read anyway, in case a message on the position channel was lost. */
const POLL_MS = 3000;

/** Is told of each event of the streams that it watches, just as the journal reads it. It must be quick. */
export interface StreamWatcher {
  notify(event: LogEvent): void;
}

/**
 * One process's view of the log. It reads every event, in order, and so knows each object's exact
 * state at `position`, and whether anything has changed since a decision read it.
 */
export class Journal {
  private head: number;
  private headTime: Timestamp;
  private headId: string;
  /** Why this journal cannot follow the log any further. Only a restart or an upgrade helps. */
  private fault: Error | undefined;
  private readonly reader: StreamReader;
  private readonly recent: RecentChanges;
  private readonly cache = new LRUCache<string, Folded>({
    maxSize: CACHE_BYTES,
    // A state that outgrew the cache would be folded from its stream again for each of its events.
    sizeCalculation: (folded) => Math.min(sizeOfState(folded), CACHE_BYTES / 4),
  });
  private readonly advanced = new Notifier();
  private readonly watchers = new Map<string, Set<StreamWatcher>>();
  private readonly background: Background;
  private readonly unsubscribe: () => void;

  /** Reads every event that was acknowledged to anyone before this call. */
  readonly sync = coalesced(async (): Promise<void> => {
    for (;;) {
      const events = await this.store.from(this.head + 1, BATCH).catch((error: unknown) => {
        if (error instanceof NewerReleaseError) this.fault = error;
        throw error;
      });
      if (this.fault instanceof NewerReleaseError) this.fault = undefined;
      this.accept(events);
      const bytes = events.reduce((sum, event) => sum + sizeOf(event), 0);
      if (events.length < BATCH && bytes < 2 ** 20) return;
    }
  });

  private constructor(
    readonly store: CommitStore,
    readonly snapshots: SnapshotStore,
    private readonly readability: Readability,
    last: { position: number; time: Timestamp; id: string },
    private readonly channel: PositionChannel,
    log: Logger,
  ) {
    this.head = last.position;
    this.headTime = last.time;
    this.headId = last.id;
    this.reader = new StreamReader(store.streams, snapshots);
    this.recent = new RecentChanges(last.position);
    this.background = new Background(log);
    this.background.every('Reading the log', POLL_MS, () => this.poll());
    // If this fails, the next poll fails too, and reports the cause.
    this.unsubscribe = channel.subscribe((position) => void this.reach(position).catch(() => undefined));
  }

  /** Starts at the log's end, or just before the first event that this release cannot read. */
  static async open(db: Db, channel: PositionChannel, log: Logger, callLimitMs?: number): Promise<Journal> {
    const store = await CommitStore.open(db, LOG_COLLECTION, callLimitMs);
    const readability = new Readability(db, store);
    // The end is read first, so that the search covers all that is before it.
    const end = await store.last();
    const unreadable = await readability.firstUnreadable();
    const last = (unreadable ? await store.last(unreadable) : end) ?? { position: 0, time: '', id: '' };
    const journal = new Journal(store, new SnapshotStore(db, log), readability, last, channel, log);
    // This sync fails, and records the fault, so that `check` throws it from the start.
    if (unreadable) await journal.sync().catch(() => undefined);
    return journal;
  }

  /** Throws why this journal cannot follow the log any further, if it cannot. */
  check(): void {
    if (this.fault) throw this.fault;
  }

  /** The position of the last event that this process has read. */
  get position(): number {
    return this.head;
  }

  get time(): Timestamp {
    return this.headTime;
  }

  /** Reads the log at least up to a position that another process has seen. */
  async reach(position: number): Promise<void> {
    if (position > this.head) await this.sync();
  }

  lastChange(key: string): number {
    return this.recent.lastChange(key);
  }

  /** An object's current state. Undefined if there is no such object, or if the UUID is of another kind. */
  async load<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined> {
    if (kindOf(uuid) !== kind) return undefined;
    for (;;) {
      const cached = this.cache.get(uuid);
      if (cached) return cached.state as States[K];

      const asOf = this.head;
      const stored = await this.reader.foldedAt(uuid, asOf);
      const meanwhile = this.lastChange(uuid) > asOf ? this.recent.after(asOf) : [];
      if (!meanwhile) continue;
      const folded = meanwhile.filter(({ stream }) => stream === uuid).reduce(foldOrExplain, stored);
      if (folded) this.cache.set(uuid, folded);
      return folded?.state as States[K] | undefined;
    }
  }

  /** An object as it stood once the event at `position` had been recorded. */
  async loadAt<K extends Kind>(kind: K, uuid: string, position: number): Promise<States[K] | undefined> {
    if (kindOf(uuid) !== kind) return undefined;
    const cached = this.cache.get(uuid);
    const isUnchanged = cached && cached.state.modifiedPosition <= position && position <= this.head;
    return (isUnchanged ? cached : await this.reader.foldedAt(uuid, position))?.state as
      States[K] | undefined;
  }

  /**
   * The events of some streams after the position `after`, in the log's order and in pages. A page may be
   * empty, and the last has the position `until`. Nothing earlier is read, nor more than is asked for.
   */
  history(uuids: string[], after = 0, until = this.head): AsyncGenerator<HistoryPage> {
    return this.reader.history(uuids, after, until);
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
      await this.waitForEventAfter(position, undefined, signal);
      const events = await this.read(position);
      position = events.at(-1)?.position ?? position;
      if (events.length > 0) yield events;
    }
  }

  /** Resolves once there may be an event after `position`, or on time-out or abort. */
  async waitForEventAfter(position: number, timeoutMs?: number, signal?: AbortSignal): Promise<void> {
    if (position >= this.head) await this.advanced.wait(timeoutMs, signal);
  }

  /**
   * Resolves once any of the streams may have an event after `position`, or on time-out or abort. Pass the
   * journal's position from just before the streams were read: the journal may have forgotten earlier changes.
   */
  async changed(uuids: string[], position: number, timeoutMs?: number, signal?: AbortSignal): Promise<void> {
    // A caller in a loop must still let the rest of the process run.
    if (uuids.some((uuid) => this.lastChange(uuid) > position)) return setImmediate();
    const watcher = new Notifier();
    for (const uuid of uuids) this.watch(uuid, watcher);
    await watcher.wait(timeoutMs, signal);
    for (const uuid of uuids) this.unwatch(uuid, watcher);
  }

  watch(uuid: string, watcher: StreamWatcher): void {
    this.watchers.set(uuid, (this.watchers.get(uuid) ?? new Set<StreamWatcher>()).add(watcher));
  }

  unwatch(uuid: string, watcher: StreamWatcher): void {
    const watchers = this.watchers.get(uuid);
    if (watchers?.delete(watcher) && watchers.size === 0) this.watchers.delete(uuid);
  }

  /** For the writer: applies a commit that MongoDB has just acknowledged, and tells other processes. */
  acceptOwn(events: LogEvent[]): void {
    this.accept(events);
    this.announce();
    // The process that appends to a stream saves its snapshots, so that the others need not.
    for (const event of events) {
      const folded = this.cache.peek(event.stream);
      if (folded?.state.version !== event.version || !needsSnapshot(folded)) continue;
      folded.tail = 0;
      void this.snapshots.save(folded.state, event);
    }
  }

  /** Tells other processes how far the log has come. */
  announce(): void {
    this.channel.publish(this.head);
  }

  async stop(): Promise<void> {
    this.unsubscribe();
    await this.background.stop();
    await this.snapshots.settled();
  }

  private async poll(): Promise<void> {
    await this.sync();
    const [position, id] = [this.head, this.headId];
    if (position > 0 && (await this.store.idAt(position)) !== id)
      this.fault ??= new Error(
        `The log has lost or replaced event ${position}, as when MongoDB is restored from a backup. Restart this process`,
      );
    this.check();
    await this.readability.reached(position, id);
  }

  private updateCache(event: LogEvent): void {
    const cached = this.cache.peek(event.stream);
    if (!cached && event.version !== 1) return;
    try {
      this.cache.set(event.stream, foldNext(cached, event));
    } catch {
      // Loading this object will fail in the same way. Other objects are not affected.
      this.cache.delete(event.stream);
    }
  }

  private accept(events: LogEvent[]): void {
    const before = this.head;
    for (const event of events) {
      if (event.position <= this.head) continue;
      if (event.position !== this.head + 1) throw new Error(`The log has a gap after position ${this.head}`);
      this.updateCache(event);
      this.recent.add(event);
      [this.head, this.headTime, this.headId] = [event.position, event.time, event.id];
      for (const watcher of this.watchers.get(event.stream) ?? []) watcher.notify(event);
    }
    if (this.head > before) this.advanced.notify();
  }
}
