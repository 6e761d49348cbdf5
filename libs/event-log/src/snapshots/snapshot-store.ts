import { createHash } from 'node:crypto';
import type { Collection, Db } from 'mongodb';
import { FOLD_VERSIONS, kindOf, type Kind, type LogEvent, type State } from '@reprise/domain';
import { DATABASE_CALL_LIMIT_MS, messageOf, withTimeLimit, type Logger } from '@reprise/platform';
import { knownSchemas } from '../commits/schemas';

export const SNAPSHOTS = 'snapshots';

/** Leaves room in a document of 16 MiB. A larger state has no snapshot. */
const MAX_STATE_BYTES = 15 * 2 ** 20;
/** A slow snapshot is not worth waiting for, because the state can be folded from the log. */
const TIMEOUT_MS = 5000;

/** A stream's state after one of its events. */
export interface StreamSnapshot {
  /** `UUID/FORMAT/POSITION`, so that the collection needs no other index, and can be dropped at any time. */
  _id: string;
  version: number;
  position: number;
  /** The id of that event. The snapshot counts only while the log has that event at `position`. */
  event: string;
  /** As JSON text, for the same reason as an event's `data`. */
  state: string;
}

/** Changes with anything that makes the same stored events fold into another state. */
function formatOf(uuid: string): string {
  const upcast = knownSchemas().filter(([, schema]) => schema > 1);
  const recipe = JSON.stringify([FOLD_VERSIONS[kindOf(uuid) as Kind], upcast]);
  return createHash('sha256').update(recipe).digest('hex').slice(0, 12);
}

const idOf = (uuid: string, position: number): string =>
  `${uuid}/${formatOf(uuid)}/${String(position).padStart(16, '0')}`;

/** Whether the snapshot was taken at this event, and not in another history that a restore or import replaced. */
export const isTakenAt = (snapshot: StreamSnapshot, event: LogEvent | undefined): boolean =>
  event?.id === snapshot.event && event.position === snapshot.position && event.version === snapshot.version;

/** The `snapshots` collection. It is derived from the log, so a failure to use it is logged and not thrown. */
export class SnapshotStore {
  private readonly snapshots: Collection<StreamSnapshot>;
  private readonly writing = new Set<Promise<void>>();

  constructor(
    db: Db,
    private readonly log: Logger,
  ) {
    this.snapshots = db.collection(SNAPSHOTS, { writeConcern: { w: 1 }, timeoutMS: TIMEOUT_MS });
  }

  /** A stream's last snapshot in this release's format, up to the position `until`. */
  async latest(uuid: string, until: number): Promise<StreamSnapshot | undefined> {
    const range = { _id: { $gte: idOf(uuid, 0), $lte: idOf(uuid, until) } };
    return (
      (await this.attempt(uuid, () => this.snapshots.findOne(range, { sort: { _id: -1 } }))) ?? undefined
    );
  }

  /** @param event The last event that was folded into `state`. */
  save(state: State, { id, stream, version, position }: LogEvent): Promise<void> {
    const saving: Promise<void> = this.attempt(stream, async () => {
      const snapshot = { version, position, event: id, state: JSON.stringify(state) };
      if (Buffer.byteLength(snapshot.state) > MAX_STATE_BYTES) return;
      const write = this.snapshots.replaceOne({ _id: idOf(stream, position) }, snapshot, { upsert: true });
      await withTimeLimit(DATABASE_CALL_LIMIT_MS, write, () => new Error('MongoDB did not answer in time'));
    }).finally(() => this.writing.delete(saving));
    this.writing.add(saving);
    return saving;
  }

  /** Removes a stream's snapshots, in every format, up to the position `until`. */
  async discard(uuid: string, until: number): Promise<void> {
    const ofStream = { _id: { $gt: `${uuid}/`, $lt: `${uuid}0` }, position: { $lte: until } };
    await this.attempt(uuid, () => this.snapshots.deleteMany(ofStream));
  }

  /** A stream's snapshots from one position to another. This is for verification, so it throws a failure. */
  between(uuid: string, first: number, last: number): Promise<StreamSnapshot[]> {
    return this.snapshots.find({ _id: { $gte: idOf(uuid, first), $lte: idOf(uuid, last) } }).toArray();
  }

  /** The UUIDs of the streams that have a snapshot. This throws a failure too. */
  async *streams(): AsyncGenerator<string> {
    for (let after = ''; ;) {
      const options = { sort: { _id: 1 }, projection: { _id: 1 } } as const;
      const [uuid] = (await this.snapshots.findOne({ _id: { $gt: after } }, options))?._id.split('/') ?? [];
      if (uuid === undefined) return;
      yield uuid;
      // "0" sorts just after "/", so this skips the stream's other snapshots.
      after = `${uuid}0`;
    }
  }

  /** Resolves once every save that is under way has ended. */
  async settled(): Promise<void> {
    await Promise.all(this.writing);
  }

  private async attempt<T>(uuid: string, operation: () => Promise<T>): Promise<T | undefined> {
    try {
      return await operation();
    } catch (error) {
      this.log.warn('Snapshots cannot be used, so a long history is read more slowly', {
        object: uuid,
        cause: messageOf(error),
      });
      return undefined;
    }
  }
}
