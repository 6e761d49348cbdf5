// The types of the records that the console reads. They follow from the schemas that the gateway declares.
import type { RecordOf } from '@reprise/arvados';

export type { JobRecord, Manifest } from '@reprise/batchx';

export interface List<T> {
  items: T[];
}

/** The attributes that the console selects. A whole request or container may have megabytes of mounts. */
export const REQUEST_ATTRIBUTES = [
  'uuid',
  'name',
  'description',
  'created_at',
  'state',
  'priority',
  'outcome',
  'waiting',
  'blocked_by',
  'reused',
  'container_image',
  'entrypoint',
  'command',
  'environment',
  'properties',
  'container_uuid',
  'attempted_container_uuids',
] as const;

export const CONTAINER_ATTRIBUTES = [
  'uuid',
  'state',
  'exit_code',
  'cancel_cause',
  'started_at',
  'finished_at',
  'runtime_constraints',
  'runtime_status',
  'not_reusable_reason',
  'forgotten',
  'output',
  'log',
] as const;

export type RequestRecord = Pick<RecordOf<'request'>, (typeof REQUEST_ATTRIBUTES)[number]>;
export type ContainerRecord = Pick<RecordOf<'container'>, (typeof CONTAINER_ATTRIBUTES)[number]>;
export type UserRecord = RecordOf<'user'>;
export type ToolRecord = RecordOf<'tool'>;
export type ApplicationRecord = RecordOf<'application'>;
export type ComponentRecord = ApplicationRecord['components'][number];
export type InstanceRecord = ApplicationRecord['instances'][number];
