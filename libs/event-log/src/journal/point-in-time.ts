import { invalid, timestampOf, type Kind, type States, type Timestamp } from '@reprise/domain';
import type { Journal } from './journal';

/** A place in history, as people name it: a position, or a time. */
export type Moment = number | Timestamp;

/** Every object as it stood once the event at `position` had been recorded. */
export class PointInTime {
  private constructor(
    private readonly journal: Journal,
    readonly position: number,
    /** The time at that position, or the time that was asked for. */
    readonly time: Timestamp,
  ) {}

  /** A time that has not come yet stands for now. A position past the log's end is refused, naming `field`. */
  static async at(journal: Journal, at: Moment, field = 'as_of'): Promise<PointInTime> {
    const { store, position: head } = journal;
    if (typeof at === 'string') {
      const now = timestampOf(Date.now());
      return new PointInTime(
        journal,
        await store.lastPosition(head, (time) => time <= at),
        at < now ? at : now,
      );
    }
    if (at > head) throw invalid(field, `is ${at}, but the log ends at position ${head}`);
    return new PointInTime(journal, at, await store.timeAt(at));
  }

  /** Undefined if the object did not exist yet. This checks no permission. */
  load<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined> {
    return this.journal.loadAt(kind, uuid, this.position);
  }
}
