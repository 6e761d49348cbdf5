import { createHash } from 'node:crypto';
import type { Collection, Db } from 'mongodb';
import { INFIXES } from '@reprise/domain';
import type { CommitStore } from '../commits/commit-store';
import { knownSchemas } from '../commits/schemas';

/** At most about this many events are searched again at each start. */
const SAVE_EVERY = 10_000;

interface Mark {
  /** Stands for all that a release can read. */
  _id: string;
  position: number;
  /** The id of the event there, which another history does not have. */
  event: string;
}

/**
 * How far the log is known to hold only events that this release can read. A journal starts at the log's
 * end, and would otherwise pass over an unknown event that came before.
 */
export class Readability {
  private readonly marks: Collection<Mark>;
  private readonly release = createHash('sha256')
    .update(JSON.stringify([knownSchemas(), INFIXES]))
    .digest('hex');
  private saved = 0;

  constructor(
    db: Db,
    private readonly store: CommitStore,
  ) {
    this.marks = db.collection('readability');
  }

  /** Where the first commit with an event that this release cannot read starts, if there is one. */
  async firstUnreadable(): Promise<number | undefined> {
    const mark = await this.marks.findOne({ _id: this.release });
    if (mark && (await this.store.idAt(mark.position)) === mark.event) this.saved = mark.position;
    return this.store.firstUnreadable(this.saved + 1);
  }

  /** Notes, now and then, that all up to this event can be read. */
  async reached(position: number, event: string): Promise<void> {
    if (position - this.saved < SAVE_EVERY) return;
    this.saved = position;
    // Without the mark, the next start only searches more.
    await this.marks
      .replaceOne({ _id: this.release }, { position, event }, { upsert: true })
      .catch(() => undefined);
  }
}
