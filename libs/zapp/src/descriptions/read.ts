import {
  decimal,
  expected,
  fields,
  filledText,
  flag,
  integer,
  invalid,
  isObject,
  listOf,
  matching,
  nullable,
  oneOf,
  orElse,
  plainText,
  type Reader,
} from '@reprise/domain';
import {
  instanceName,
  serviceOfInstance,
  type Port,
  type Range,
  type Volume,
  type Warn,
  type Zapp,
  type ZappResources,
  type ZappService,
} from './zapp';

const VERSION = 3;
const NO_RANGE: Range = { min: null, max: null };

/** What earlier drafts of the format called things. Published files still have these. */
const FORMER_KEYS = {
  required_resources:
    'write "resources": {"memory": {"min": BYTES, "max": BYTES}, "cores": {"min": N, "max": N}}',
  docker_image: 'write "image"',
  networks: 'leave it out',
};

const serviceName = matching(
  (text) => /^[\w-]{1,40}$/.test(text),
  'up to 40 letters, digits, hyphens or underscores, because it becomes a host name',
);

const absolutePath = matching(
  (text) => /^\/[^\0]*$/.test(text) && !text.split('/').includes('..'),
  'an absolute path with no ".."',
);

const variable: Reader<[string, string]> = (value, field) => {
  if (!Array.isArray(value) || value.length !== 2)
    throw expected(field, 'a pair such as ["NAME", "value"]', value);
  const [name, content] = value as unknown[];
  return [
    matching((text) => /^[^=\0]+$/.test(text), 'a variable name with no "="')(name, `${field}[0]`),
    plainText(['number', 'boolean'].includes(typeof content) ? String(content) : content, `${field}[1]`),
  ];
};

const volume: Reader<Volume> = (value, field) => {
  if (Array.isArray(value))
    throw invalid(
      field,
      'is a list, as in early drafts of the format; write {"name": …, "path": …, "read_only": …}',
    );
  if (!isObject(value)) throw expected(field, 'an object', value);
  // Zoe lets a volume have other keys.
  const { name, path, read_only } = value;
  const folder = (text: string): boolean =>
    !text.includes('\0') && text.split('/').every((part) => !/^\.{0,2}$/.test(part));
  return fields<Volume, keyof Volume>(
    { name: matching(folder, "a folder's name under /mnt"), path: absolutePath, read_only: flag },
    ['name', 'path', 'read_only'],
  )({ name, path, read_only }, field);
};

/** The specification calls the list an object, so one volume, or none, may be written as one. */
const volumes: Reader<Volume[]> = (value, field) => {
  if (!isObject(value)) return listOf(volume)(value ?? [], field);
  return Object.keys(value).length === 0 ? [] : [volume(value, field)];
};

const port = fields<Port, Exclude<keyof Port, 'proxy'>>(
  {
    name: plainText,
    url_template: plainText,
    protocol: (value, field) =>
      oneOf('tcp', 'udp')(typeof value === 'string' ? value.toLowerCase() : value, field),
    port_number: integer(1, 65_535),
    proxy: flag,
  },
  ['name', 'url_template', 'protocol', 'port_number'],
);

function range(amount: Reader<number>, warn: Warn): Reader<Range> {
  const read = orElse(fields<Range>({ min: nullable(amount), max: nullable(amount) }), {});
  return (value, field) => {
    const { min, max } = { ...NO_RANGE, ...read(value, field) };
    if (min === null || max === null || min <= max) return { min, max };
    warn(`${field}.max`, `is below min, so ${min} is used for both`);
    return { min, max: min };
  };
}

function resources(warn: Warn): Reader<ZappResources> {
  const bytes: Reader<number> = (value, field) =>
    Math.ceil(decimal(0, undefined, 'a number of bytes')(value, field));
  const shm: Reader<number | null> = (value, field) => {
    if (!isObject(value)) return nullable(bytes)(value, field);
    const { min, max } = range(bytes, warn)(value, field);
    return max ?? min;
  };
  const read = fields<ZappResources>({ memory: range(bytes, warn), cores: range(decimal(0), warn), shm });
  return (value, field) => ({ memory: NO_RANGE, cores: NO_RANGE, ...read(value, field) });
}

function service(warn: Warn): Reader<ZappService> {
  const read = fields<ZappService, Exclude<keyof ZappService, 'volumes'>>(
    {
      name: serviceName,
      environment: listOf(variable),
      volumes,
      image: filledText,
      monitor: flag,
      total_count: integer(1),
      essential_count: integer(0),
      resources: resources(warn),
      startup_order: decimal(Number.MIN_SAFE_INTEGER),
      ports: listOf(port),
      command: nullable(plainText),
      work_dir: (value, field) => (value ? absolutePath(value, field) : null),
      labels: listOf(filledText),
      network: nullable(plainText),
      replicas: integer(0),
    },
    [
      'name',
      'image',
      'environment',
      'monitor',
      'total_count',
      'essential_count',
      'resources',
      'startup_order',
      'ports',
    ],
  );
  return (value, field) => {
    for (const [key, advice] of Object.entries(FORMER_KEYS)) {
      if (isObject(value) && key in value)
        throw invalid(`${field}.${key}`, `belongs to an earlier draft of the format; ${advice}`);
    }
    const result = { volumes: [], ...read(value, field) };
    if (result.essential_count > result.total_count)
      throw expected(
        `${field}.essential_count`,
        `at most total_count, ${result.total_count}`,
        result.essential_count,
      );
    if ((result.replicas ?? 1) !== 1) warn(`${field}.replicas`, 'is ignored, as in Zoe; set total_count');
    const names = ['workspace', ...result.volumes.map(({ name }) => name)];
    const taken = names.findIndex((name, index) => names.indexOf(name) < index);
    if (taken > 0)
      throw invalid(`${field}.volumes[${taken - 1}].name`, `/mnt/${names[taken]} is already mounted`);
    return result;
  };
}

/** Host names ignore case, and instance 10 of "web" has the same one as instance 0 of "web1". */
function refuseSharedNames(services: ZappService[]): void {
  const lower = services.map((each) => ({ ...each, name: each.name.toLowerCase() }));
  for (const [index, { name }] of lower.entries()) {
    const first = instanceName(name, 0);
    const other = serviceOfInstance(lower.toSpliced(index, 1), first);
    if (other)
      throw invalid(
        `services[${index}].name`,
        `gives an instance the name ${first}, as the service ${other.name} does`,
      );
  }
}

export function readZapp(document: unknown, warn: Warn): Zapp {
  if (!isObject(document)) throw expected('application', 'an object', document);
  // The version says how to read the rest.
  if (document.version === undefined) throw invalid('version', `is required, and must be ${VERSION}`);
  if (Number(document.version) !== VERSION)
    throw expected(
      'version',
      `${VERSION}, the only version of the ZApp format that is read`,
      document.version,
    );

  const zapp = fields<Zapp, Exclude<keyof Zapp, 'disable_autorestart'>>(
    {
      name: filledText,
      version: integer(VERSION, VERSION),
      will_end: flag,
      size: decimal(0),
      services: listOf(service(warn)),
      disable_autorestart: flag,
    },
    ['name', 'will_end', 'size', 'services'],
  )(document, '');
  if (!zapp.services.some(({ monitor }) => monitor))
    throw invalid('services', 'must hold at least one service with monitor set to true');
  refuseSharedNames(zapp.services);
  return zapp;
}
