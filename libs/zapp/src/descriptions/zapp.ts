// Version 3 of the Zoe application description, under its own names.
import { z } from 'zod';
import { isObject } from '@reprise/domain';
import {
  decimal,
  expected,
  filledText,
  flag,
  integer,
  listOf,
  matching,
  oneOf,
  optional,
  parsedBy,
  parseWithin,
  plainText,
  preprocessed,
  refuse,
  strictObject,
} from '@reprise/schema';
import { instanceName, serviceOfInstance } from './instance-names';
import { resources } from './resources';

export const FORMAT_VERSION = 3;

/** Keys of earlier drafts of the format, which published files still have, and the advice for each. */
const FORMER_KEYS = {
  required_resources:
    'write "resources": {"memory": {"min": BYTES, "max": BYTES}, "cores": {"min": N, "max": N}}',
  docker_image: 'write "image"',
  networks: 'leave it out',
};

const absolutePath = matching(
  (text) => /^\/[^\0]*$/.test(text) && !text.split('/').includes('..'),
  'an absolute path with no ".."',
);

const variable = preprocessed(
  (value, context): unknown =>
    Array.isArray(value) && value.length === 2
      ? value
      : refuse(context, expected('a pair such as ["NAME", "value"]', value)),
  z.tuple([
    matching(/^[^=\0]+$/, 'a variable name with no "="'),
    preprocessed(
      (value) => (['number', 'boolean'].includes(typeof value) ? String(value) : value),
      plainText,
    ),
  ]),
);

const VOLUME_FIELDS = {
  name: matching(
    (text) => !text.includes('\0') && text.split('/').every((part) => !/^\.{0,2}$/.test(part)),
    "a folder's name under /mnt",
  ),
  path: absolutePath.describe('On the host.'),
  read_only: flag,
};

/** Zoe lets a volume have other keys, which are dropped. */
const volume = preprocessed((value, context) => {
  if (Array.isArray(value))
    return refuse(
      context,
      'is a list, as in early drafts of the format; write {"name": …, "path": …, "read_only": …}',
    );
  return isObject(value)
    ? Object.fromEntries(Object.keys(VOLUME_FIELDS).map((key) => [key, value[key]]))
    : value;
}, strictObject(VOLUME_FIELDS));

const volumeList = listOf(volume);

/** The specification calls the list an object, so one volume, or none, may be written as an object. */
const volumes = parsedBy(volumeList, (value, context) => {
  if (!isObject(value)) return parseWithin(context, volumeList, value ?? []);
  return Object.keys(value).length === 0 ? [] : [parseWithin(context, volume, value)];
});

const port = strictObject({
  name: plainText,
  url_template: plainText,
  protocol: preprocessed(
    (value) => (typeof value === 'string' ? value.toLowerCase() : value),
    oneOf('tcp', 'udp'),
  ),
  port_number: integer(1, 65_535),
  proxy: flag
    .optional()
    .describe("Asks for a path on Zoe's reverse proxy. Only a hint: ports are reached directly."),
});

function withoutFormerKeys(value: unknown, context: z.core.ParsePayload): unknown {
  for (const [key, advice] of Object.entries(FORMER_KEYS))
    if (isObject(value) && key in value)
      return refuse(context, `belongs to an earlier draft of the format; ${advice}`, key);
  return value;
}

export const zappService = preprocessed(
  withoutFormerKeys,
  strictObject({
    name: matching(
      /^[\w-]{1,40}$/,
      'up to 40 letters, digits, hyphens or underscores, because it becomes a host name',
    ),
    environment: listOf(variable),
    volumes: volumes.default([]),
    image: filledText,
    monitor: flag.describe('The execution ends when this service does.'),
    total_count: integer(1),
    essential_count: integer(0),
    resources,
    startup_order: decimal(Number.MIN_SAFE_INTEGER),
    ports: listOf(port),
    ...optional({
      command: plainText.nullable(),
      work_dir: preprocessed((value) => value || null, absolutePath.nullable()),
      labels: listOf(filledText).describe('The partitions that a host must serve.'),
      network: plainText.nullable(),
      replicas: integer(0).describe('Ignored, as in Zoe.'),
    }),
  }),
)
  .check((context) => {
    const { essential_count: essential, total_count: total, volumes } = context.value;
    if (essential > total)
      refuse(context, expected(`at most total_count, ${total}`, essential), 'essential_count');
    const names = ['workspace', ...volumes.map(({ name }) => name)];
    const taken = names.findIndex((name, index) => names.indexOf(name) < index);
    if (taken > 0) refuse(context, `/mnt/${names[taken]} is already mounted`, 'volumes', taken - 1, 'name');
  })
  .meta({ id: 'ZappService' });

export type ZappService = z.output<typeof zappService>;

/** Host names ignore case, and instance 10 of "web" has the same host name as instance 0 of "web1". */
function refuseSharedHostNames(context: z.core.ParsePayload<{ services: ZappService[] }>): void {
  const services = context.value.services.map((each) => ({ ...each, name: each.name.toLowerCase() }));
  for (const [index, { name }] of services.entries()) {
    const first = instanceName(name, 0);
    const other = serviceOfInstance(services.toSpliced(index, 1), first);
    if (!other) continue;
    const reason = `gives an instance the name ${first}, as the service ${other.name} does`;
    return refuse(context, reason, 'services', index, 'name');
  }
}

export const zappDescription = strictObject({
  name: filledText,
  version: integer(FORMAT_VERSION, FORMAT_VERSION),
  will_end: flag,
  size: decimal(0),
  services: listOf(zappService),
  disable_autorestart: flag.optional(),
})
  .check((context) => {
    if (!context.value.services.some(({ monitor }) => monitor))
      refuse(context, 'must hold at least one service with monitor set to true', 'services');
  }, refuseSharedHostNames)
  .meta({ id: 'Zapp' });

export type Zapp = z.output<typeof zappDescription>;
