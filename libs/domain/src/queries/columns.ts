import type { Kind } from '../values/ids';
import type { Filter } from './filters';
import { REPOSITORY_COLUMNS } from '../repositories/registration';
import { APPLICATION_COLUMNS } from '../applications/registration';
import { TOOL_COLUMNS } from '../tools/registration';

/** `list` holds scalars. `map` is filtered by member, as `column.key`. */
export type ColumnType = 'text' | 'number' | 'flag' | 'time' | 'list' | 'map';

export type Columns = Record<string, ColumnType>;

const COMMON: Columns = {
  uuid: 'text',
  owner_uuid: 'text',
  created_at: 'time',
  modified_at: 'time',
  modified_by_user_uuid: 'text',
};

const LABELLED: Columns = { ...COMMON, name: 'text', description: 'text', properties: 'map' };

const RUNNABLE: Columns = {
  state: 'text',
  priority: 'number',
  container_image: 'text',
  command: 'list',
  cwd: 'text',
  environment: 'map',
  output_path: 'text',
  output_properties: 'map',
  runtime_constraints: 'map',
  scheduling_parameters: 'map',
};

/** The attributes of each kind of record that lists can filter and order by. */
export const COLUMNS: Record<Kind, Columns> = {
  request: {
    ...LABELLED,
    ...RUNNABLE,
    container_uuid: 'text',
    attempted_container_uuids: 'list',
    container_count: 'number',
    container_count_max: 'number',
    requesting_container_uuid: 'text',
    expires_at: 'time',
    use_existing: 'flag',
    reused: 'flag',
    outcome: 'text',
    output_name: 'text',
    output_ttl: 'number',
    output_uuid: 'text',
    log_uuid: 'text',
  },
  container: {
    ...COMMON,
    ...RUNNABLE,
    fingerprint: 'text',
    locked_by_uuid: 'text',
    auth_uuid: 'text',
    lock_count: 'number',
    runtime_user_uuid: 'text',
    runtime_status: 'map',
    started_at: 'time',
    finished_at: 'time',
    progress: 'number',
    exit_code: 'number',
    output: 'text',
    log: 'text',
  },
  collection: {
    ...LABELLED,
    portable_data_hash: 'text',
    file_count: 'number',
    file_size_total: 'number',
    trash_at: 'time',
    delete_at: 'time',
    replication_desired: 'number',
    storage_classes_desired: 'list',
  },
  link: {
    ...COMMON,
    link_class: 'text',
    name: 'text',
    head_uuid: 'text',
    tail_uuid: 'text',
    properties: 'map',
  },
  project: { ...LABELLED, group_class: 'text' },
  user: { ...COMMON, username: 'text', is_admin: 'flag' },
  token: { ...COMMON, expires_at: 'time' },
  executor: { ...COMMON, name: 'text', present: 'flag' },
  tool: { ...COMMON, ...TOOL_COLUMNS },
  application: { ...COMMON, ...APPLICATION_COLUMNS },
  repository: { ...COMMON, ...REPOSITORY_COLUMNS },
};

/** A checked list query. */
export interface ListQuery {
  filters: Filter[];
  /** For requests: conditions on their container. */
  containerFilters: Filter[];
  /** For collections: whether those in the trash are left out, included, or all that is wanted. */
  trash: 'without' | 'with' | 'only';
  order: [column: string, direction: 1 | -1][];
  offset: number;
  limit: number;
  count: boolean;
}
