import type { IndexDescription } from 'mongodb';
import type { Kind } from '@reprise/domain';

/** Raise this when list rows or their indexes change. The projector then builds them anew from the log. */
export const LAYOUT = 5;

const by = (...columns: string[]): IndexDescription => ({
  key: Object.fromEntries(columns.map((column) => [column, 1])),
});

const whereSet = (column: string, ...more: string[]): IndexDescription => ({
  ...by(column, ...more),
  partialFilterExpression: { [column]: { $exists: true } },
});

/** For lists: of the present in either order, and of the past. */
const PAGING = [
  by('audience', 'modified_at', '_id'),
  by('audience', 'created_at', '_id'),
  by('audience', 'changed', 'born', '_id'),
];

const PROPERTIES = by('pairs.k', 'pairs.v');

export const INDEXES: Record<Kind, IndexDescription[]> = {
  request: [
    ...PAGING,
    PROPERTIES,
    by('audience', 'state', 'created_at', '_id'),
    by('attempted_container_uuids'),
    by('container_uuid'),
    by('requesting_container_uuid'),
    by('audience', 'name', 'created_at', '_id'),
    by('created_at', 'user'),
    whereSet('gathers', 'audience', 'created_at'),
    whereSet('stage', 'audience', 'created_at', '_id'),
    whereSet('batch', 'created_at', '_id'),
  ],
  container: [
    ...PAGING,
    by('audience', 'state', 'created_at', '_id'),
    by('audience', 'born'),
    by('audience', 'finished', 'created_at'),
    by('output'),
    by('log'),
    by('inputs'),
    by('fingerprint', 'audience', 'created_at'),
    by('kin', 'audience', 'created_at'),
    whereSet('queued', 'born'),
  ],
  collection: [
    ...PAGING,
    PROPERTIES,
    by('portable_data_hash', 'audience', 'trashed'),
    by('name', 'owner_uuid'),
  ],
  link: [...PAGING, by('link_class', 'name'), by('head_uuid')],
  project: [...PAGING, by('name', 'owner_uuid')],
  user: [...PAGING, by('username')],
  token: PAGING,
  tool: [...PAGING, by('name')],
  application: [...PAGING, by('name'), by('state')],
  repository: [...PAGING, by('name')],
  batch: [...PAGING, by('name'), by('continues')],
  executor: [...PAGING, whereSet('live')],
};
