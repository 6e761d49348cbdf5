import { setImmediate } from 'node:timers/promises';
import type { Collection, Db } from 'mongodb';
import { fold, KINDS, type Kind, type LogEvent, type RecordFormat, type State } from '@reprise/domain';
import { chunksOf } from '../chunks';
import { INDEXES, LAYOUT } from './indexes';
import { isAbridged, rowOf, stateOf, type Row } from './list-row';
import {
  DamagedGeneration,
  knownKindOf,
  type LoadState,
  type Generation,
  type ReadModel,
} from '../generations/generation';
import { blankRow, collectionsOf, createIndexes, DURABLY, saveRows } from '../generations/versioned-rows';

const ROWS_AT_ONCE = 128;

export const LISTS = { name: 'lists', layout: LAYOUT };

/** The wide rows that lists and searches read. No decision depends on them. */
export const listModel = (format: RecordFormat): ReadModel<ListGeneration> => ({
  ...LISTS,
  generation: (db, id) => new ListGeneration(db, id, format),
});

/** One whole set of list rows, with a collection for each kind of object. */
export class ListGeneration implements Generation {
  constructor(
    private readonly db: Db,
    readonly id: string,
    readonly format: RecordFormat,
  ) {}

  rows(kind: Kind): Collection<Row> {
    return this.db.collection<Row>(`${LISTS.name}.${this.id}.${kind}`, DURABLY);
  }

  async index(): Promise<void> {
    await Promise.all(KINDS.map((kind) => createIndexes(this.rows(kind), INDEXES[kind])));
  }

  async isWhole(): Promise<boolean> {
    const names = new Set(await collectionsOf(this.db, LISTS.name));
    return KINDS.every((kind) => names.has(this.rows(kind).collectionName));
  }

  async apply(events: LogEvent[], load: LoadState): Promise<void> {
    const byKind = new Map<Kind, LogEvent[]>();
    for (const event of events) {
      const kind = knownKindOf(event.stream);
      if (!byKind.get(kind)?.push(event)) byKind.set(kind, [event]);
    }
    await Promise.all([...byKind].map(([kind, ofKind]) => this.applyTo(kind, ofKind, load)));
  }

  write(state: State): Promise<void> {
    const kind = knownKindOf(state.uuid);
    return saveRows(this.rows(kind), [rowOf(this.format, kind, state)]);
  }

  blank(uuid: string, version: number): Promise<void> {
    return saveRows(this.rows(knownKindOf(uuid)), [blankRow<Row>(uuid, version)]);
  }

  private async applyTo(kind: Kind, events: LogEvent[], load: LoadState): Promise<void> {
    const created = new Set(events.filter((event) => event.version === 1).map((event) => event.stream));
    const older = [...new Set(events.map((event) => event.stream))].filter((uuid) => !created.has(uuid));
    const states = await this.storedStates(kind, older, load);

    for (const event of events) {
      const state = states.get(event.stream);
      const version = state?.version ?? 0;
      if (event.version > version + 1)
        throw new DamagedGeneration(`${event.stream} is missing from the read models`);
      if (event.version > version) states.set(event.stream, fold(state, event));
    }

    const writes: Promise<void>[] = [];
    for await (const some of chunksOf(states.values(), ROWS_AT_ONCE)) {
      const rows = some.map((state) => rowOf(this.format, kind, state));
      const written = saveRows(this.rows(kind), rows, (uuid) => created.has(uuid));
      written.catch(() => undefined);
      writes.push(written);
      // MongoDB writes these while the next are made, and other services in this process get a turn.
      await setImmediate();
    }
    await Promise.all(writes);
  }

  /** The states that the rows hold. A blank or abridged row holds too little, so its object is read from the log. */
  private async storedStates(kind: Kind, uuids: string[], load: LoadState): Promise<Map<string, State>> {
    const states = new Map<string, State>();
    if (uuids.length === 0) return states;
    const rows = this.rows(kind).find({ _id: { $in: uuids } }, { projection: { data: 1, blank: 1 } });
    for (const row of await rows.toArray()) {
      const stored = row.blank ? undefined : stateOf(row);
      const state = stored && !isAbridged(stored) ? stored : await load(row._id);
      if (state) states.set(row._id, state);
    }
    return states;
  }
}
