import type { Collection, Db } from 'mongodb';
import type { LogEvent } from '@reprise/domain';
import type { Journal } from '../journal/journal';

/** After a crash, this much is handled a second time. */
const SAVE_EVERY_MS = 2000;

/** Durable places in the log, for services that react to it. */
export class Subscriptions {
  private readonly checkpoints: Collection<{ _id: string; position: number }>;

  constructor(
    db: Db,
    private readonly journal: Journal,
  ) {
    this.checkpoints = db.collection('checkpoints');
  }

  /**
   * Hands `handle` each event at least once, in order, until `signal` aborts. The checkpoint moves only
   * after `handle` has returned. Copies of a service share one name, and each sees every event.
   */
  async consume(
    name: string,
    signal: AbortSignal,
    handle: (events: LogEvent[]) => Promise<void>,
  ): Promise<void> {
    let position = (await this.checkpoints.findOne({ _id: name }))?.position ?? 0;
    const save = (): Promise<unknown> =>
      this.checkpoints.updateOne({ _id: name }, { $max: { position } }, { upsert: true });
    let savedAt = Date.now();
    for await (const events of this.journal.follow(position, signal)) {
      await handle(events);
      position = (events.at(-1) as LogEvent).position;
      if (Date.now() - savedAt < SAVE_EVERY_MS) continue;
      await save();
      savedAt = Date.now();
    }
    await save();
  }
}
