import {
  MongoBulkWriteError,
  MongoServerError,
  type AnyBulkWriteOperation,
  type Collection,
  type Db,
  type IndexDescription,
  type WriteError,
} from 'mongodb';
import { unavailable } from '@reprise/domain';
import { DATABASE_CALL_LIMIT_MS, withTimeLimit } from '@reprise/platform';

const DUPLICATE_KEY = 11000;
export const NO_SUCH_COLLECTION = 26;

export const DURABLY = { writeConcern: { w: 'majority', journal: true } } as const;

/** Stands for a time that never comes. It sorts after every timestamp. */
export const NEVER = '~';

/** Gives a time limit to a write that may be large, and is safe to repeat. */
export const limitedWrite = <T>(write: Promise<T>, limitMs = DATABASE_CALL_LIMIT_MS): Promise<T> =>
  withTimeLimit(limitMs, write, () => unavailable('MongoDB did not answer a write in time'));

export interface VersionedRow {
  /** The object's UUID. */
  _id: string;
  /** The version of the object's stream that the row was made from. */
  version: number;
  /** Set if the object was set aside. The row then has nothing else. */
  blank?: true;
}

/** Writes rows unless newer ones are there. `isNew` tells which are probably absent, because an insert is cheaper. */
export async function saveRows<R extends VersionedRow>(
  collection: Collection<R>,
  rows: R[],
  isNew: (uuid: string) => boolean = () => false,
): Promise<void> {
  const versioned = collection as unknown as Collection<VersionedRow>;
  const taken = await writeAll(versioned, rows, (row) =>
    isNew(row._id) ? { insertOne: { document: row } } : replacement(row, true),
  );
  if (taken.length > 0) await writeAll(versioned, taken, (row) => replacement(row, false));
}

export const blankRow = <R extends VersionedRow>(uuid: string, version: number): R =>
  ({ _id: uuid, version, blank: true }) as R;

function replacement(row: VersionedRow, upsert: boolean): AnyBulkWriteOperation<VersionedRow> {
  const { _id, version } = row;
  const outdated = { $or: [{ version: { $lt: version } }, { version, blank: true as const }] };
  return { replaceOne: { filter: { _id, ...outdated }, replacement: row, upsert } };
}

/** Writes in one call. Returns the rows that could not be inserted because a row of that id was already there. */
export async function writeAll<R extends { _id: string }>(
  collection: Collection<R>,
  rows: R[],
  operation: (row: R) => AnyBulkWriteOperation<R>,
): Promise<R[]> {
  if (rows.length === 0) return [];
  try {
    await limitedWrite(collection.bulkWrite(rows.map(operation), { ordered: false }));
    return [];
  } catch (error) {
    if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) throw error;
    const failures = ([] as WriteError[]).concat(error.writeErrors);
    if (failures.length === 0) throw error;
    const other = failures.find(({ code }) => code !== DUPLICATE_KEY);
    // The bulk error has the code of its first failure, which may be a harmless duplicate.
    if (other) throw new MongoServerError({ message: other.errmsg, code: other.code });
    return failures.map(({ index }) => rows[index] as R);
  }
}

/** Waits for a majority of the replica set. By default MongoDB would also wait for a member that is down. */
export async function createIndexes<R extends { _id: string }>(
  collection: Collection<R>,
  indexes: IndexDescription[],
): Promise<void> {
  await collection.createIndexes(indexes, { commitQuorum: 'majority' });
}

/** The names of a read model's collections, of every layout and generation. */
export async function collectionsOf(db: Db, model: string): Promise<string[]> {
  const all = await db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
  return all.map(({ name }) => name).filter((name) => name.startsWith(`${model}.`));
}

/** For `.catch`: a collection that does not exist gives undefined, and any other failure is thrown on. */
export function unlessMissing(error: unknown): undefined {
  if (error instanceof MongoServerError && error.code === NO_SUCH_COLLECTION) return undefined;
  throw error;
}
