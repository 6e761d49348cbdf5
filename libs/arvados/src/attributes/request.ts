import {
  expected,
  fields,
  filledText,
  flag,
  integer,
  invalid,
  isEmpty,
  jsonObject,
  listOf,
  mapOf,
  nullable,
  oneOf,
  orElse,
  plainText,
  timestamp,
  type Constraints,
  type LiteralMount,
  type Range,
  type Reader,
  type RequestAttributes,
  type RequestStatus,
  type SchedulingParameters,
} from '@reprise/domain';
import { filtersOn } from '../queries/filters';
import { folderName, LABELS, splitEchoes, uuidOfKind } from './common';
import { absolutePath, mounts, secretMounts } from './mounts';

function amount(min: number): Reader<number | Range> {
  const one = integer(min);
  return (value, field) => {
    if (!Array.isArray(value)) return one(value, field);
    const [low, high, ...more] = listOf(one)(value, field);
    if (low === undefined || high === undefined || more.length > 0 || low > high) {
      throw invalid(field, 'a range must be two numbers, the lower first');
    }
    return [low, high];
  };
}

const clock: Reader<boolean> = (value, field) => {
  if (!flag(value, field)) throw invalid(field, 'cannot be false: a container can always read the clock');
  return true;
};

/** Today's Arvados asks for GPUs in this form. All but the stack and the count are hints. */
const gpu = fields<{
  stack: string;
  device_count: number;
  driver_version: string;
  hardware_target: string[];
  vram: number;
}>({
  stack: oneOf('cuda', ''),
  device_count: integer(0),
  driver_version: plainText,
  hardware_target: orElse(listOf(plainText), []),
  vram: integer(0),
});

const constraintFields = fields<Constraints & { gpu: ReturnType<typeof gpu> }>({
  gpu,
  vcpus: amount(1),
  ram: amount(1),
  gpus: amount(0),
  API: flag,
  internet: flag,
  clock,
  keep_cache_ram: integer(0),
  keep_cache_disk: integer(0),
});

const constraints: Reader<Constraints> = (value, field) => {
  const { gpu: devices, ...rest } = constraintFields(value, field);
  if (!devices?.device_count) return rest;
  if (rest.gpus !== undefined) throw invalid(field, 'cannot have both gpu and gpus');
  return { ...rest, gpus: devices.device_count };
};

const scheduling = fields<SchedulingParameters>({
  partitions: orElse(listOf(filledText), []),
  max_run_time: integer(0),
  preemptible: flag,
  supervisor: flag,
});

const variableName: Reader<string> = (value, field) => {
  if (filledText(value, field).includes('=')) throw invalid(field, 'the name of a variable cannot hold "="');
  return value as string;
};

const command: Reader<string[]> = (value, field) => {
  if (!Array.isArray(value)) throw expected(field, 'a list of strings, such as ["sh", "-c", "date"]', value);
  if (value.length === 0) throw invalid(field, "must not be empty; leave it out to run the image's CMD");
  return listOf(plainText)(value, field);
};

const retryPolicy = oneOf('any', 'infrastructure');

const TEN_CENTURIES = 1000 * 365 * 24 * 3600;

/** What a client can send. Secret mounts still have their content here. */
export interface RequestInput extends Omit<RequestAttributes, 'secret_mounts' | 'extras'> {
  secret_mounts: Record<string, LiteralMount>;
  state: RequestStatus;
  priority: number | null;
  container_uuid: string | null;
}

const request = fields<RequestInput>({
  ...LABELS,
  state: oneOf('Uncommitted', 'Committed', 'Final'),
  priority: nullable(integer(0, 1000)),
  container_uuid: nullable(uuidOfKind('container')),
  container_image: nullable(filledText),
  command: nullable(command),
  cwd: (value, field) => orElse(plainText, '.')(value, field) || '.',
  environment: orElse(mapOf(plainText, variableName), {}),
  mounts: orElse(mounts, {}),
  secret_mounts: orElse(secretMounts, {}),
  output_path: nullable(absolutePath),
  output_glob: orElse(listOf(filledText), []),
  output_name: (value, field) => nullable(folderName)(value, field) || null,
  output_ttl: orElse(integer(0, TEN_CENTURIES), 0),
  output_properties: orElse(jsonObject, {}),
  output_storage_classes: orElse(listOf(filledText), ['default']),
  runtime_constraints: orElse(constraints, {}),
  scheduling_parameters: orElse(scheduling, {}),
  use_existing: orElse(flag, true),
  container_count_max: orElse(integer(0, 1000), 3),
  retry_on: (value, field) => (value === null || value === '' ? 'any' : retryPolicy(value, field)),
  filters: filtersOn('container'),
  expires_at: nullable(timestamp),
  requesting_container_uuid: nullable(uuidOfKind('container')),
});

const SYSTEM_SET = [
  'container_count',
  'attempted_container_uuids',
  'reused',
  'outcome',
  'output_uuid',
  'log_uuid',
  'cumulative_cost',
];

/** Reads the body of a create or an update. `echoes` are the attributes in it that only the system sets. */
export function readRequest(body: unknown): {
  input: Partial<RequestInput>;
  echoes: Record<string, unknown>;
} {
  const [{ service, published_ports: ports, ...own }, echoes] = splitEchoes(body, SYSTEM_SET);
  // Clients that build a request from a struct send these when they do not want them, too.
  const noServices = 'a request cannot publish ports: run a service as an application';
  if (orElse(flag, false)(service ?? null, 'service')) throw invalid('service', noServices);
  if (!isEmpty(orElse(jsonObject, {})(ports ?? null, 'published_ports')))
    throw invalid('published_ports', noServices);
  return { input: request(own, ''), echoes };
}
