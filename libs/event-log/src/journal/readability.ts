import { createHash } from 'node:crypto';
import type { Collection, Db } from 'mongodb';
import { INFIXES } from '@reprise/domain';
import type { CommitStore } from '../commits/commit-store';
import { knownSchemas } from '../commits/schemas';

/** At most about this many events are searched again at each start. */
const SAVE_EVERY = 10_000;

interface Checkpoint {
  /** A digest of the types, schemas and kinds of stream that a release can read. */
  _id: string;
  position: number;
  /** The id of the event at `position`. A restored or imported log has another id there. */
  event: string;
}

/**
 * How far the log is known to hold only events that this release can read. A journal starts at the log's
 * end, and would otherwise miss an unknown event that came earlier.
 */
export class Readability {
  private readonly checkpoints: Collection<Checkpoint>;
  private readonly release = createHash('sha256')
    .update(JSON.stringify([knownSchemas(), INFIXES]))
    .digest('hex');
  private saved = 0;

  constructor(
    db: Db,
    private readonly store: CommitStore,
  ) {
    this.checkpoints = db.collection('readability');
  }

  /** Where the first commit with an event that this release cannot read starts, if there is such a commit. */
  async firstUnreadable(): Promise<number | undefined> {
    const checkpoint = await this.checkpoints.findOne({ _id: this.release });
    if (checkpoint && (await this.store.idAt(checkpoint.position)) === checkpoint.event)
      this.saved = checkpoint.position;
    return this.store.firstUnreadable(this.saved + 1);
  }

  /** Records, every `SAVE_EVERY` events, that the log is readable up to this event. */
  async reached(position: number, event: string): Promise<void> {
    if (position - this.saved < SAVE_EVERY) return;
    this.saved = position;
    // Without the checkpoint, the next start only searches more.
    await this.checkpoints
      .replaceOne({ _id: this.release }, { position, event }, { upsert: true })
      .catch(() => undefined);
  }
}
