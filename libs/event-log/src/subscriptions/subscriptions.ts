import type { Collection, Db } from 'mongodb';
import type { LogEvent } from '@reprise/domain';
import type { Journal } from '../journal/journal';

/** How often a checkpoint is saved. After a crash, the events since then are handled a second time. */
const SAVE_EVERY_MS = 2000;

/** Durable checkpoints in the log, for services that react to its events. */
export class Subscriptions {
  private readonly checkpoints: Collection<{ _id: string; position: number }>;

  constructor(
    db: Db,
    private readonly journal: Journal,
  ) {
    this.checkpoints = db.collection('checkpoints');
  }

  async hasCheckpoint(name: string): Promise<boolean> {
    return (await this.checkpoints.findOne({ _id: name })) !== null;
  }

  /** For a consumer that has dealt with the events up to `position` in another way. A checkpoint never goes back. */
  async skipTo(name: string, position: number): Promise<void> {
    await this.checkpoints.updateOne({ _id: name }, { $max: { position } }, { upsert: true });
  }

  /**
   * Hands `handle` each event at least once, in order, until `signal` aborts. Up to `overlap` calls may be
   * under way together. The checkpoint moves past a batch only after its call and all earlier calls have
   * returned. Copies of a service share one name, and each sees every event.
   */
  async consume(
    name: string,
    signal: AbortSignal,
    handle: (events: LogEvent[]) => Promise<void>,
    overlap = 1,
  ): Promise<void> {
    let read = (await this.checkpoints.findOne({ _id: name }))?.position ?? 0;
    /** The calls that have not succeeded, by the position before their first event, the earliest first. */
    const open = new Map<number, Promise<unknown>>();
    const failure = new AbortController();
    const save = (): Promise<unknown> => {
      const [position = read] = open.keys();
      return this.skipTo(name, position);
    };

    let savedAt = Date.now();
    try {
      for await (const events of this.follow(read, signal, failure.signal)) {
        const before = read;
        read = (events.at(-1) as LogEvent).position;
        const call = handle(events).then(
          () => open.delete(before),
          (error: unknown) => failure.abort(error),
        );
        open.set(before, call);
        if (open.size >= overlap) await Promise.race(open.values());
        if (Date.now() - savedAt < SAVE_EVERY_MS) continue;
        await save();
        savedAt = Date.now();
      }
    } finally {
      await Promise.all(open.values());
    }
    failure.signal.throwIfAborted();
    await save();
  }

  /**
   * Like the journal's `follow`, but it ends at either signal. It waits on `signal` itself, because that is how
   * a background loop shows that it does not hang. `AbortSignal.any` would hide the wait.
   */
  private async *follow(
    position: number,
    signal: AbortSignal,
    failure: AbortSignal,
  ): AsyncGenerator<LogEvent[]> {
    const ended = new AbortController();
    const end = (): void => ended.abort();
    failure.addEventListener('abort', end);
    while (!signal.aborted && !failure.aborted) {
      signal.addEventListener('abort', end);
      await this.journal.waitForEventAfter(position, undefined, ended.signal);
      signal.removeEventListener('abort', end);
      const events = await this.journal.read(position);
      position = events.at(-1)?.position ?? position;
      if (events.length > 0) yield events;
    }
  }
}
