import type { Document } from 'mongodb';
import type { Caller, Kind, ListQuery, RecordFormat, States, Timestamp } from '@reprise/domain';
import type { ListGeneration } from '../lists/list-generation';
import { EVERYTHING, stateOf, type Row } from '../lists/list-row';
import { allOf, conditionOf, fieldOf } from './conditions';

/** A page stops early at this much state, as in Arvados. Clients ask for the next page from the last item that they got. */
export const MAX_PAGE_BYTES = 32 * 2 ** 20;
export const LIST_OPTIONS = { maxTimeMS: 30_000, allowDiskUse: true };

export interface Page<S> {
  items: S[];
  available?: number;
}

export const audienceKey = (caller: Pick<Caller, 'user' | 'admin'>): string =>
  caller.admin ? EVERYTHING : caller.user;

function trashCondition(trash: ListQuery['trash'], now: Timestamp): Document {
  if (trash === 'without') return { trashed: { $gt: now } };
  return { gone: { $gt: now }, ...(trash === 'only' && { trashed: { $lte: now } }) };
}

/** The rows that a caller may read and that a query's own filters select. */
export function selection(
  format: RecordFormat,
  kind: Kind,
  caller: Caller,
  query: ListQuery,
  now: Timestamp,
): Document {
  return allOf([
    { audience: audienceKey(caller) },
    ...(kind === 'collection' ? [trashCondition(query.trash, now)] : []),
    ...query.filters.map((filter) => conditionOf(format, kind, filter)),
  ]);
}

export const sortStage = ({ order }: ListQuery): Document => ({
  $sort: Object.fromEntries(order.map(([column, direction]) => [fieldOf(column), direction])),
});

/** Keeps the requests whose container passes the query's filters on it, and `also`. */
export function containerJoin(generation: ListGeneration, query: ListQuery, also: Document = {}): Document[] {
  if (query.containerFilters.length === 0) return [];
  const wanted = allOf([
    also,
    ...query.containerFilters.map((filter) => conditionOf(generation.format, 'container', filter)),
  ]);
  const lookup = {
    from: generation.rows('container').collectionName,
    localField: 'container_uuid',
    foreignField: '_id',
    pipeline: [{ $match: wanted }, { $project: { _id: 1 } }],
    as: 'joined',
  };
  return [{ $lookup: lookup }, { $match: { joined: { $ne: [] } } }];
}

export async function listPage<K extends Kind>(
  generation: ListGeneration,
  kind: K,
  caller: Caller,
  query: ListQuery,
  now: Timestamp,
): Promise<Page<States[K]>> {
  const rows = generation.rows(kind);
  const match = { $match: selection(generation.format, kind, caller, query, now) };
  const join = containerJoin(generation, query);

  const readItems = async (): Promise<States[K][]> => {
    const items: States[K][] = [];
    if (query.limit === 0) return items;
    let bytes = 0;
    const page = [
      match,
      sortStage(query),
      ...join,
      { $skip: query.offset },
      { $limit: query.limit },
      { $project: { data: 1 } },
    ];
    for await (const row of rows.aggregate<Row>(page, LIST_OPTIONS)) {
      items.push(stateOf(row));
      if ((bytes += row.data.length) > MAX_PAGE_BYTES) break;
    }
    return items;
  };
  const count = async (): Promise<number> =>
    (await rows.aggregate<{ total: number }>([match, ...join, { $count: 'total' }], LIST_OPTIONS).next())
      ?.total ?? 0;

  const [items, available] = await Promise.all([readItems(), query.count ? count() : undefined]);
  return { items, available };
}
