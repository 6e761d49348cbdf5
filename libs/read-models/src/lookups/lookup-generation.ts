import type { Collection, Db } from 'mongodb';
import { fold, type LogEvent, type State } from '@reprise/domain';
import { knownKindOf, type LoadState, type Generation, type ReadModel } from '../generations/generation';
import { blankRow, createIndexes, DURABLY, saveRows, unlessMissing } from '../generations/versioned-rows';
import { LOOKUP_LAYOUT, lookupRowOf, type LookupRow } from './lookup-row';

const INDEX = 'terms';

/** The small rows that decisions read: fingerprints, names, and the work that has not ended. */
export const LOOKUPS: ReadModel<LookupGeneration> = {
  name: 'lookups',
  layout: LOOKUP_LAYOUT,
  generation: (db, id) => new LookupGeneration(db, id),
};

const rowOf = (state: State): LookupRow => lookupRowOf(knownKindOf(state.uuid), state);

/** One whole set of lookup rows, in one collection. */
export class LookupGeneration implements Generation {
  readonly rows: Collection<LookupRow>;

  constructor(
    db: Db,
    readonly id: string,
  ) {
    this.rows = db.collection<LookupRow>(`${LOOKUPS.name}.${id}.rows`, DURABLY);
  }

  index(): Promise<void> {
    return createIndexes(this.rows, [
      { key: { terms: 1, order: 1 }, name: INDEX },
      { key: { due: 1 }, partialFilterExpression: { due: { $exists: true } } },
      { key: { 'stored.user': 1, gone: 1 }, partialFilterExpression: { 'stored.user': { $exists: true } } },
    ]);
  }

  /** Looks for the index, because a write to a dropped collection creates the collection again, with no index. */
  async isWhole(): Promise<boolean> {
    return (await this.rows.indexExists(INDEX).catch(unlessMissing)) === true;
  }

  /** Folds the objects that these events create. Loads the current state of every other object. */
  async apply(events: LogEvent[], load: LoadState): Promise<void> {
    const created = new Map<string, State>();
    const older = new Set<string>();
    for (const event of events) {
      const state = created.get(event.stream);
      if (state || event.version === 1) created.set(event.stream, fold(state, event));
      else older.add(event.stream);
    }
    const loaded = await Promise.all(
      Array.from(older, async (uuid) => {
        const state = await load(uuid);
        return state ? [rowOf(state)] : [];
      }),
    );
    await saveRows(this.rows, [...Array.from(created.values(), rowOf), ...loaded.flat()], (uuid) =>
      created.has(uuid),
    );
  }

  write(state: State): Promise<void> {
    return saveRows(this.rows, [rowOf(state)]);
  }

  blank(uuid: string, version: number): Promise<void> {
    return saveRows(this.rows, [blankRow<LookupRow>(uuid, version)]);
  }
}
