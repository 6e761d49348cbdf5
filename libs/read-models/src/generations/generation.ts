import { setImmediate } from 'node:timers/promises';
import {
  MongoBulkWriteError,
  type AnyBulkWriteOperation,
  type Collection,
  type Db,
  type WriteError,
} from 'mongodb';
import { fold, kindOf, KINDS, type Kind, type LogEvent, type State } from '@reprise/domain';
import { chunksOf } from '../chunks';
import { INDEXES } from '../rows/indexes';
import { rowOf, stateOf, type Row } from '../rows/row';

const DUPLICATE_KEY = 11000;
const ROWS_AT_ONCE = 128;

/** Every collection of the read models has this prefix, and can be dropped. */
export const PREFIX = 'views.';

/** One whole set of read models. A rebuild fills a new one. */
export class Generation {
  constructor(
    private readonly db: Db,
    readonly id: string,
  ) {}

  rows(kind: Kind): Collection<Row> {
    return this.db.collection<Row>(`${PREFIX}${this.id}.${kind}`, {
      writeConcern: { w: 'majority', journal: true },
    });
  }

  /** Needed before it is read, and cheaper after it is filled. By default a member that is down would hold it up. */
  async index(): Promise<void> {
    await Promise.all(
      KINDS.map((kind) => this.rows(kind).createIndexes(INDEXES[kind], { commitQuorum: 'majority' })),
    );
  }

  async isWhole(): Promise<boolean> {
    const names = new Set(await viewCollections(this.db));
    return KINDS.every((kind) => names.has(this.rows(kind).collectionName));
  }

  /**
   * Folds events into their rows. Repeats change nothing and a row never goes back to an older
   * version, so any number of projectors can apply the same events at once.
   */
  async apply(events: LogEvent[]): Promise<void> {
    const byKind = new Map<Kind, LogEvent[]>();
    for (const event of events) {
      const kind = kindOf(event.stream);
      if (!kind)
        throw new Error(
          `Event ${event.position} is about ${event.stream}, which a newer release of Reprise wrote`,
        );
      if (!byKind.get(kind)?.push(event)) byKind.set(kind, [event]);
    }
    await Promise.all([...byKind].map(([kind, ofKind]) => this.applyTo(kind, ofKind)));
  }

  private async applyTo(kind: Kind, events: LogEvent[]): Promise<void> {
    const born = new Set(events.filter((event) => event.version === 1).map((event) => event.stream));
    const older = [...new Set(events.map((event) => event.stream))].filter((uuid) => !born.has(uuid));
    const found =
      older.length > 0
        ? await this.rows(kind)
            .find({ _id: { $in: older } }, { projection: { data: 1 } })
            .toArray()
        : [];
    const states = new Map<string, State>(found.map((row) => [row._id, stateOf(row)]));

    for (const event of events) {
      const state = states.get(event.stream);
      const version = state?.version ?? 0;
      if (event.version > version + 1)
        throw new DamagedViews(`${event.stream} is missing from the read models`);
      if (event.version > version) states.set(event.stream, fold(state, event));
    }

    const writes: Promise<void>[] = [];
    for await (const some of chunksOf(states.values(), ROWS_AT_ONCE)) {
      const written = this.save(
        kind,
        some.map((state) => rowOf(kind, state)),
        born,
      );
      written.catch(() => undefined);
      writes.push(written);
      // MongoDB writes these while the next are made, and other services in this process get a turn.
      await setImmediate();
    }
    await Promise.all(writes);
  }

  private async save(kind: Kind, rows: Row[], born: Set<string>): Promise<void> {
    const replace = (row: Row): AnyBulkWriteOperation<Row> => ({
      replaceOne: { filter: { _id: row._id, version: { $lt: row.version } }, replacement: row },
    });
    const taken = await this.write(kind, rows, (row) =>
      born.has(row._id) ? { insertOne: { document: row } } : replace(row),
    );
    if (taken.length > 0) await this.write(kind, taken, replace);
  }

  /** Returns the rows that could not be inserted because they were already there. */
  private async write(
    kind: Kind,
    rows: Row[],
    operation: (row: Row) => AnyBulkWriteOperation<Row>,
  ): Promise<Row[]> {
    try {
      await this.rows(kind).bulkWrite(rows.map(operation), { ordered: false });
      return [];
    } catch (error) {
      if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) throw error;
      const failures = ([] as WriteError[]).concat(error.writeErrors);
      if (failures.length === 0 || failures.some(({ code }) => code !== DUPLICATE_KEY)) throw error;
      return failures.map(({ index }) => rows[index] as Row);
    }
  }
}

/** Rows that should be there are not. Only a rebuild mends that. */
export class DamagedViews extends Error {}

export async function viewCollections(db: Db): Promise<string[]> {
  const all = await db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
  return all.map(({ name }) => name).filter((name) => name.startsWith(PREFIX));
}
