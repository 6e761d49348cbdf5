import { get } from '../api/http';
import type { List } from '../api/records';
import type { Loader } from './use-resource';

type Filter = [attribute: string, operator: string, operand: string];

const PAGE = 50;

export interface ObjectPage<T> {
  items: T[];
  /** The `before` of the next page. */
  next: string | null;
}

const list = <T>(kind: string, filters: Filter[], offset: number): Loader<T[]> => {
  const query = { kind, filters: JSON.stringify(filters), order: 'created_at desc', count: 'none', offset };
  return async ({ at, signal }) =>
    (await get<List<T>>('/v1/objects', { ...query, limit: PAGE + 1, as_of: at }, { signal })).items;
};

/** Objects of one kind, the newest first. `before` is how many to skip. */
export const pageOf =
  <T>(kind: string, before: string | undefined): Loader<ObjectPage<T>> =>
  async (moment) => {
    const offset = Number(before ?? 0);
    const items = await list<T>(kind, [], offset)(moment);
    const next = items.length > PAGE ? String(offset + PAGE) : null;
    return { items: items.slice(0, PAGE), next };
  };

/** One object, or null if it did not exist at the viewed position, which is normal when the slider moves. */
export const objectOf =
  <T>(kind: string, uuid: string): Loader<T | null> =>
  async (moment) =>
    (await list<T>(kind, [['uuid', '=', uuid]], 0)(moment))[0] ?? null;
