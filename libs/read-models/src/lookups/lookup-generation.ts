import type { Collection, Db } from 'mongodb';
import { fold, type LogEvent, type State } from '@reprise/domain';
import { knownKindOf, type LoadState, type Projected, type ReadModel } from '../generations/projected';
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
export class LookupGeneration implements Projected {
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
    ]);
  }

  /** It looks for the index, because a write makes a dropped collection again, with no index. */
  async isWhole(): Promise<boolean> {
    return (await this.rows.indexExists(INDEX).catch(unlessMissing)) === true;
  }

  /** An object that begins among the events is folded from them. Any other is loaded as it stands now. */
  async apply(events: LogEvent[], load: LoadState): Promise<void> {
    const born = new Map<string, State>();
    const older = new Set<string>();
    for (const event of events) {
      const state = born.get(event.stream);
      if (state || event.version === 1) born.set(event.stream, fold(state, event));
      else older.add(event.stream);
    }
    const loaded = await Promise.all(
      Array.from(older, async (uuid) => {
        const state = await load(uuid);
        return state ? [rowOf(state)] : [];
      }),
    );
    await saveRows(this.rows, [...Array.from(born.values(), rowOf), ...loaded.flat()], (uuid) =>
      born.has(uuid),
    );
  }

  write(state: State): Promise<void> {
    return saveRows(this.rows, [rowOf(state)]);
  }

  blank(uuid: string, version: number): Promise<void> {
    return saveRows(this.rows, [blankRow<LookupRow>(uuid, version)]);
  }
}
