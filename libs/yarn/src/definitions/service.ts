// The definitions of the YARN Service API, under its own names. A parsed value has one spelling.
import { z } from 'zod';
import { isObject } from '@reprise/domain';
import {
  expected,
  failed,
  filledText,
  flag,
  integer,
  listOf,
  mapOf,
  matching,
  optional,
  parsedBy,
  parseWithin,
  plainText,
  preprocessed,
  refuse,
} from '@reprise/schema';
import { choice, lenientObject, properties, propertyValue, scalar, scalarAs } from './lenient';

export const MAX_INT32 = 2 ** 31 - 1;
const MAX_LIFETIME_SECONDS = 100 * 365 * 86_400;

export type Properties = z.output<typeof properties>;

const name = matching(
  /^[a-z][a-z0-9-]{0,62}$/,
  'a lower-case letter and then up to 62 lower-case letters, digits or hyphens, because it becomes a host name',
);

const texts = listOf(scalar);

/** Refuses an object whose list `list` has two items with the same `key`. */
const distinct =
  <List extends string, Key extends string>(list: List, key: Key) =>
  (context: z.core.ParsePayload<Record<List, Record<Key, string>[]>>): void => {
    const seen = new Set<string>();
    for (const [index, { [key]: value }] of context.value[list].entries()) {
      if (seen.has(value)) return refuse(context, `repeats ${JSON.stringify(value)}`, list, index, key);
      seen.add(value);
    }
  };

export const artifact = lenientObject({
  id: filledText.describe("An image, a tarball's location, or the name of another service."),
  type: choice('DOCKER', 'TARBALL', 'SERVICE').default('DOCKER'),
  uri: plainText.optional().describe('The registry or the store in which `id` is found.'),
}).meta({ id: 'YarnArtifact' });

export type Artifact = z.output<typeof artifact>;

const megabytes = parsedBy(z.string(), (value, context) => {
  const text = parseWithin(context, scalar, value);
  if (failed(context)) return z.NEVER;
  const digits = text.trim().replace(/\.0+$/, '');
  if (/^\d{1,9}$/.test(digits) && Number(digits) > 0) return String(Number(digits));
  return refuse(
    context,
    expected('a positive whole number of megabytes with no unit, such as "2048"', value),
  );
});

const additionalResource = lenientObject({
  value: integer(0),
  ...optional({ unit: plainText, tags: texts, attributes: properties }),
});

export const resource = lenientObject(
  optional({
    profile: plainText,
    cpus: integer(1, MAX_INT32),
    memory: megabytes.describe('Megabytes, as text.'),
    additional: mapOf(additionalResource),
  }),
)
  .check((context) => {
    const { profile, cpus, memory, additional } = context.value;
    if (profile && cpus && memory) refuse(context, 'takes a profile, or cpus and memory, but not all three');
    const standard = ['memory-mb', 'memory', 'vcores'].find((key) => additional?.[key]);
    if (standard)
      refuse(context, 'is not an additional resource: set cpus or memory', 'additional', standard);
  })
  .meta({ id: 'YarnResource' });

const destination = filledText.check((context) => {
  const path = context.value;
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  if (parts.length === 0 || parts.includes('..'))
    refuse(context, expected('a file, with no ".." in its path', path));
  else if (path.startsWith('/')) context.value = `/${parts.join('/')}`;
  else if (parts.length === 1) context.value = parts.join('');
  else refuse(context, expected('an absolute path, or a file name with no folder', path));
});

const configFile = lenientObject({
  dest_file: destination,
  ...optional({
    type: choice('XML', 'PROPERTIES', 'JSON', 'YAML', 'TEMPLATE', 'ENV', 'HADOOP_XML', 'STATIC', 'ARCHIVE'),
    src_file: plainText,
    properties,
    visibility: choice('PUBLIC', 'PRIVATE', 'APPLICATION').describe(
      'Only a hint, because inputs are cached by content.',
    ),
  }),
});

export type ConfigFile = z.output<typeof configFile>;
export type FileType = NonNullable<ConfigFile['type']>;

export const configuration = lenientObject({
  properties: properties.default({}),
  env: mapOf(propertyValue, matching(/^[^=\0]+$/, 'a variable name with no "="')).default({}),
  files: listOf(configFile).default([]),
})
  .check(distinct('files', 'dest_file'))
  .meta({ id: 'YarnConfiguration' });

export type Configuration = z.output<typeof configuration>;

const placementConstraint = lenientObject({
  type: choice('AFFINITY', 'ANTI_AFFINITY', 'AFFINITY_WITH_CARDINALITY'),
  scope: choice('NODE', 'RACK'),
  ...optional({
    name: scalar,
    target_tags: texts,
    node_attributes: mapOf(texts),
    node_partitions: texts,
    min_cardinality: integer(0),
    max_cardinality: integer(0),
  }),
});

export type PlacementConstraint = z.output<typeof placementConstraint>;

const placementPolicy = lenientObject(
  optional({ label: plainText, constraints: listOf(placementConstraint) }),
).meta({ id: 'YarnPlacementPolicy' });

const readinessCheck = preprocessed(
  (value, context) =>
    isObject(value) && value.artifact
      ? refuse(context, 'is marked as not implemented by the API; check by HTTP or PORT alone', 'artifact')
      : value,
  lenientObject({ type: choice('HTTP', 'PORT', 'DEFAULT'), properties: properties.optional() }),
).meta({ id: 'YarnReadinessCheck' });

export type ReadinessCheck = z.output<typeof readinessCheck>;

/** A service gives each of these to the components that do not set it. */
export const INHERITABLE_FIELDS = optional({
  artifact,
  resource,
  launch_command: plainText,
  number_of_containers: integer(0, MAX_INT32),
  placement_policy: placementPolicy,
  configuration,
});

export type Inheritable = z.output<z.ZodObject<typeof INHERITABLE_FIELDS>>;

export const COMPONENT_FIELDS = {
  name,
  ...INHERITABLE_FIELDS,
  ...optional({
    dependencies: texts.describe('Components that must be ready first.'),
    readiness_check: readinessCheck,
    run_privileged_container: flag,
    quicklinks: texts,
    restart_policy: choice('ALWAYS', 'ON_FAILURE', 'NEVER'),
    unique_component_support: flag,
    decommissioned_instances: texts,
  }),
};

const component = lenientObject(COMPONENT_FIELDS).meta({ id: 'YarnComponent' });

export type Component = z.output<typeof component>;

export const serviceState = choice(
  'ACCEPTED',
  'STARTED',
  'READY',
  'STABLE',
  'STOPPED',
  'FAILED',
  'SUCCEEDED',
  'FLEX',
  'UPGRADING',
  'UPGRADING_AUTO_FINALIZE',
  'EXPRESS_UPGRADING',
  'CANCEL_UPGRADING',
).meta({ id: 'YarnServiceState' });

export type ServiceState = z.output<typeof serviceState>;

const lifetime = preprocessed(
  (value, context) =>
    Number(value) === 0
      ? refuse(context, expected('a positive number of seconds, or -1 for no limit', value))
      : value,
  integer(-1, MAX_LIFETIME_SECONDS),
);

export const SERVICE_FIELDS = {
  name,
  version: scalarAs(filledText),
  components: listOf(component),
  ...INHERITABLE_FIELDS,
  ...optional({
    description: scalar,
    lifetime: lifetime.describe('Seconds, or -1 for no limit.'),
    state: serviceState,
    quicklinks: properties,
    queue: plainText,
    kerberos_principal: lenientObject(optional({ principal_name: plainText, keytab: plainText })),
    dependencies: texts.describe('Other services that must be ready first.'),
    docker_client_config: plainText,
  }),
};

/** A Yarnfile, which is also the body that creates or upgrades a service. */
export const yarnfile = lenientObject(SERVICE_FIELDS)
  .check(
    (context) => {
      if (context.value.components.length === 0)
        refuse(context, 'must hold at least one component', 'components');
    },
    distinct('components', 'name'),
  )
  .meta({ id: 'Yarnfile' });

export type Service = z.output<typeof yarnfile>;
