import {
  expected,
  filledText,
  flag,
  integer,
  invalid,
  isObject,
  listOf,
  mapOf,
  matching,
  member,
  plainText,
  type Reader,
  type Readers,
} from '@reprise/domain';
import {
  FILE_TYPES,
  SERVICE_STATES,
  type Artifact,
  type Component,
  type ConfigFile,
  type Configuration,
  type Inheritable,
  type KerberosPrincipal,
  type PlacementConstraint,
  type PlacementPolicy,
  type ReadinessCheck,
  type Resource,
  type ResourceInformation,
  type Service,
} from './definitions';
import { choice, definition, properties, scalar, type Warn } from './lenient';

const INT32 = 2 ** 31 - 1;

const name = matching(
  (text) => /^[a-z][a-z0-9-]{0,62}$/.test(text),
  'a lower-case letter and then up to 62 lower-case letters, digits or hyphens, because it becomes a host name',
);

const texts = listOf(scalar);

const filledScalar: Reader<string> = (value, field) => filledText(scalar(value, field), field);

const megabytes: Reader<string> = (value, field) => {
  const digits = scalar(value, field).trim().replace(/\.0+$/, '');
  if (!/^\d{1,9}$/.test(digits) || Number(digits) === 0)
    throw expected(field, 'a positive whole number of megabytes with no unit, such as "2048"', value);
  return String(Number(digits));
};

const lifetime: Reader<number> = (value, field) => {
  if (Number(value) === 0) throw expected(field, 'a positive number of seconds, or -1 for no limit', value);
  return integer(-1, 100 * 365 * 86_400)(value, field);
};

const variableName = matching((text) => /^[^=\0]+$/.test(text), 'a variable name with no "="');

const destination: Reader<string> = (value, field) => {
  const path = filledText(value, field);
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  if (parts.length === 0 || parts.includes('..'))
    throw expected(field, 'a file, with no ".." in its path', value);
  if (path.startsWith('/')) return `/${parts.join('/')}`;
  if (parts.length > 1) throw expected(field, 'an absolute path, or a file name with no folder', value);
  return parts.join('');
};

function artifact(warn: Warn): Reader<Artifact> {
  const read = definition<Artifact, 'id'>(
    warn,
    { id: filledText, type: choice('DOCKER', 'TARBALL', 'SERVICE'), uri: plainText },
    ['id'],
  );
  return (value, field) => ({ type: 'DOCKER', ...read(value, field) });
}

function resource(warn: Warn): Reader<Resource> {
  const information = definition<ResourceInformation, 'value'>(
    warn,
    { value: integer(0), unit: plainText, tags: texts, attributes: properties },
    ['value'],
  );
  const read = definition<Resource>(warn, {
    profile: plainText,
    cpus: integer(1, INT32),
    memory: megabytes,
    additional: mapOf(information),
  });
  return (value, field) => {
    const result = read(value, field);
    if (result.profile && result.cpus && result.memory)
      throw invalid(field, 'takes a profile, or cpus and memory, but not all three');
    const standard = ['memory-mb', 'memory', 'vcores'].find((key) => result.additional?.[key]);
    if (standard)
      throw invalid(
        member(`${field}.additional`, standard),
        'is not an additional resource: set cpus or memory',
      );
    return result;
  };
}

function configuration(warn: Warn): Reader<Configuration> {
  const file = definition<ConfigFile, 'dest_file'>(
    warn,
    {
      type: choice(...FILE_TYPES),
      dest_file: destination,
      src_file: plainText,
      properties,
      visibility: choice('PUBLIC', 'PRIVATE', 'APPLICATION'),
    },
    ['dest_file'],
  );
  const env = mapOf((value, field) => scalar(value ?? '', field), variableName);
  const read = definition<Configuration>(warn, { properties, env, files: listOf(file) });
  return (value, field) => {
    const result = { properties: {}, env: {}, files: [], ...read(value, field) };
    refuseRepeats(result.files, 'dest_file', `${field}.files`);
    return result;
  };
}

function placementPolicy(warn: Warn): Reader<PlacementPolicy> {
  const constraint = definition<PlacementConstraint, 'type' | 'scope'>(
    warn,
    {
      name: scalar,
      type: choice('AFFINITY', 'ANTI_AFFINITY', 'AFFINITY_WITH_CARDINALITY'),
      scope: choice('NODE', 'RACK'),
      target_tags: texts,
      node_attributes: mapOf(texts),
      node_partitions: texts,
      min_cardinality: integer(0),
      max_cardinality: integer(0),
    },
    ['type', 'scope'],
  );
  return definition<PlacementPolicy>(warn, { label: plainText, constraints: listOf(constraint) });
}

function readinessCheck(warn: Warn): Reader<ReadinessCheck> {
  const read = definition<ReadinessCheck, 'type'>(
    warn,
    { type: choice('HTTP', 'PORT', 'DEFAULT'), properties },
    ['type'],
    ['artifact'],
  );
  return (value, field) => {
    if (isObject(value) && value.artifact)
      throw invalid(
        `${field}.artifact`,
        'is marked as not implemented by the API; check by HTTP or PORT alone',
      );
    return read(value, field);
  };
}

const inheritable = (warn: Warn): Readers<Inheritable> => ({
  artifact: artifact(warn),
  resource: resource(warn),
  launch_command: plainText,
  number_of_containers: integer(0, INT32),
  placement_policy: placementPolicy(warn),
  configuration: configuration(warn),
});

const componentReaders = (warn: Warn): Readers<Component> => ({
  ...inheritable(warn),
  name,
  dependencies: texts,
  readiness_check: readinessCheck(warn),
  run_privileged_container: flag,
  quicklinks: texts,
  restart_policy: choice('ALWAYS', 'ON_FAILURE', 'NEVER'),
  unique_component_support: flag,
  decommissioned_instances: texts,
});

const COMPONENT_STATUS = ['state', 'containers'];
const SERVICE_STATUS = [
  'id',
  'uuid',
  'uri',
  'launch_time',
  'number_of_running_containers',
  'diagnostics',
  'warnings',
];

function serviceReaders(warn: Warn): Readers<Service> {
  const component = definition<Component, 'name'>(warn, componentReaders(warn), ['name'], COMPONENT_STATUS);
  return {
    ...inheritable(warn),
    name,
    version: filledScalar,
    description: scalar,
    lifetime,
    components: listOf(component),
    state: choice(...SERVICE_STATES),
    quicklinks: properties,
    queue: plainText,
    kerberos_principal: definition<KerberosPrincipal>(warn, { principal_name: plainText, keytab: plainText }),
    dependencies: texts,
    docker_client_config: plainText,
  };
}

function refuseRepeats<T>(items: T[], key: keyof T & string, field: string): void {
  const seen = new Set<unknown>();
  for (const [index, item] of items.entries()) {
    if (seen.has(item[key]))
      throw invalid(`${field}[${index}].${key}`, `repeats ${JSON.stringify(item[key])}`);
    seen.add(item[key]);
  }
}

/** Reads a Yarnfile, which is also the body that creates or upgrades a service. */
export function readService(document: unknown, warn: Warn): Service {
  const service = definition<Service, 'name' | 'version' | 'components'>(
    warn,
    serviceReaders(warn),
    ['name', 'version', 'components'],
    SERVICE_STATUS,
  )(document, '');
  if (service.components.length === 0) throw invalid('components', 'must hold at least one component');
  refuseRepeats(service.components, 'name', 'components');
  return service;
}

/** The body of a PUT. A count may be negative, which under the state FLEX means "so many fewer". */
export function readServiceUpdate(document: unknown, warn: Warn): Partial<Service> {
  const component = definition<Component, 'name'>(
    warn,
    { ...componentReaders(warn), number_of_containers: integer(-INT32, INT32) },
    ['name'],
    COMPONENT_STATUS,
  );
  const readers = { ...serviceReaders(warn), components: listOf(component) };
  return definition<Service>(warn, readers, [], SERVICE_STATUS)(document, '');
}

/** The body that flexes one component. */
export function readFlex(document: unknown, component: string, warn: Warn): number {
  const flex = definition<Component, 'number_of_containers'>(
    warn,
    componentReaders(warn),
    ['number_of_containers'],
    COMPONENT_STATUS,
  )(document, '');
  if (flex.name !== undefined && flex.name !== component)
    throw expected('name', `${JSON.stringify(component)}, as in the path`, flex.name);
  return flex.number_of_containers as number;
}

/** The names in a list of components or containers that are to be upgraded. */
export function readUpgradeTargets(document: unknown, key: 'name' | 'component_instance_name'): string[] {
  const target: Reader<string> = (value, field) => {
    if (!isObject(value)) throw expected(field, 'an object', value);
    choice('UPGRADING')(value.state, `${field}.state`);
    return filledText(value[key], `${field}.${key}`);
  };
  const names = listOf(target)(document, 'body');
  if (names.length === 0) throw invalid('body', 'must name at least one thing to upgrade');
  return names;
}
