import type { Filter } from '../filters/filter';
import type { Kind } from '../values/ids';
import type { JsonObject } from '../values/json';
import type { States } from './catalog';

/** `list` holds scalars. `map` is filtered by member, as `column.key`. */
export type ColumnType = 'text' | 'number' | 'flag' | 'time' | 'list' | 'map';

export type Columns = Record<string, ColumnType>;

/** How an API shows objects to its clients. Lists filter and sort by these records, not by states. */
export interface RecordFormat {
  recordOf<K extends Kind>(kind: K, state: States[K]): JsonObject;
  /** The attributes that lists can filter and sort by. */
  columns: Record<Kind, Columns>;
  /** The name of each kind, as the operator `is_a` takes it. */
  kindNames: Record<Kind, string>;
  passes(record: JsonObject, filters: Filter[]): boolean;
}
