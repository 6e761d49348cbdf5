import type { PullPolicy } from '../containers/image-pull';
import type { Mount } from '../containers/mounts';
import type { Range, RunSpec, Scheduling } from '../containers/run-spec';
import type { Filter } from '../filters/filter';
import type { JsonObject } from '../values/json';
import type { Timestamp } from '../values/time';

export interface Constraints {
  vcpus?: number | Range;
  ram?: number | Range;
  gpus?: number | Range;
  API?: boolean;
  internet?: boolean;
  clock?: boolean;
  keep_cache_ram?: number;
  keep_cache_disk?: number;
}

export interface SchedulingParameters {
  partitions?: string[];
  max_run_time?: number;
  preemptible?: boolean;
  supervisor?: boolean;
}

/** What a front door asks for that the Arvados API has no field for. No client sets it. */
export interface RequestExtras {
  /** With `output: null`, the request needs no `output_path`. */
  run?: Pick<RunSpec, 'check' | 'hosting'> & { output?: null };
  /** Takes the place of the whole number in `runtime_constraints`. */
  vcpus?: number;
  scheduling?: Omit<Scheduling, 'partitions' | 'maxRunTime' | 'abilities'>;
}

/** After which cancellations a request is tried again. `infrastructure` leaves out those that would recur. */
export type RetryPolicy = 'any' | 'infrastructure';

/** Attributes that are stored only if a client sends them. Requests that are older than the attribute lack it too. */
export interface OptionalAttributes {
  retry_on: RetryPolicy;
  after: string[];
  not_before: Timestamp | null;
  entrypoint: string[] | null;
  /** A keyed hash of the secret variables, and their names. Their values are kept outside the log. */
  secret_environment: { digest: string; names: string[] } | null;
  accept_less_ram: boolean;
  pull: PullPolicy;
}

export const OPTIONAL_DEFAULTS: OptionalAttributes = {
  retry_on: 'any',
  after: [],
  not_before: null,
  entrypoint: null,
  secret_environment: null,
  accept_less_ram: false,
  pull: 'missing',
};

/** What a client says about a request, under the names of the Arvados API, which the domain uses as its model. */
export interface RequestAttributes extends Partial<OptionalAttributes> {
  owner_uuid: string;
  name: string | null;
  description: string | null;
  properties: JsonObject;
  container_image: string | null;
  command: string[] | null;
  cwd: string;
  environment: Record<string, string>;
  mounts: Record<string, Mount>;
  /** A keyed hash of the secret mounts, and where they go. Their content is kept outside the log. */
  secret_mounts: { digest: string; targets: string[] } | null;
  output_path: string | null;
  output_glob: string[];
  output_name: string | null;
  output_ttl: number;
  output_properties: JsonObject;
  output_storage_classes: string[];
  runtime_constraints: Constraints;
  scheduling_parameters: SchedulingParameters;
  use_existing: boolean;
  container_count_max: number;
  filters: Filter[];
  expires_at: Timestamp | null;
  requesting_container_uuid: string | null;
  extras?: RequestExtras;
}

export const REQUEST_DEFAULTS: Omit<RequestAttributes, 'owner_uuid'> = {
  name: null,
  description: null,
  properties: {},
  container_image: null,
  command: null,
  cwd: '.',
  environment: {},
  mounts: {},
  secret_mounts: null,
  output_path: null,
  output_glob: [],
  output_name: null,
  output_ttl: 0,
  output_properties: {},
  output_storage_classes: ['default'],
  runtime_constraints: {},
  scheduling_parameters: {},
  use_existing: true,
  container_count_max: 3,
  filters: [],
  expires_at: null,
  requesting_container_uuid: null,
};

export const requestDefaults = (owner: string): RequestAttributes => ({
  owner_uuid: owner,
  ...REQUEST_DEFAULTS,
});

/** Fills in the optional attributes that the request lacks. */
export function withDefaults(attributes: RequestAttributes): RequestAttributes & OptionalAttributes {
  const filled: Record<string, unknown> = { ...attributes };
  for (const [name, value] of Object.entries(OPTIONAL_DEFAULTS)) filled[name] ??= value;
  return filled as object as RequestAttributes & OptionalAttributes;
}
