import { COLUMNS, RESOURCES } from '@reprise/arvados';
import { mapValues, type ColumnType, type JsonObject, type Kind } from '@reprise/domain';
import { attributeNames } from '../arvados/records/presenter';

export const reference = (name: string): JsonObject => ({ $ref: `#/components/schemas/${name}` });

const [TEXT, NUMBER, FLAG] = [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }];
const TIME = { ...TEXT, format: 'date-time' };

const listOf = (items: JsonObject): JsonObject => ({ type: 'array', items });
const objectOf = (properties: JsonObject): JsonObject => ({ type: 'object', properties });
const orNull = (schema: JsonObject): JsonObject => ({ ...schema, type: [schema.type ?? null, 'null'] });

const COLUMN_SCHEMAS: Record<ColumnType, JsonObject> = {
  text: TEXT,
  number: NUMBER,
  flag: FLAG,
  time: TIME,
  list: listOf({}),
  map: { type: 'object' },
};

const KINDS: Record<string, Kind> = {
  ContainerRequest: 'request',
  Container: 'container',
  Collection: 'collection',
  Link: 'link',
  Group: 'project',
  User: 'user',
  ApiClientAuthorization: 'token',
  Repository: 'repository',
  Application: 'application',
  Tool: 'tool',
};

/** Attributes that are not columns, and whose values a client cannot guess. */
const DESCRIBED: { [K in Kind]?: JsonObject } = {
  request: {
    retry_on: {
      ...TEXT,
      enum: ['any', 'infrastructure'],
      description: "With `infrastructure`, a time-out or a fault of the job's own is not retried.",
    },
  },
  container: {
    not_reusable_reason: { ...orNull(TEXT), description: 'Why no other request is given this result.' },
  },
};

const recordOf = (kind: Kind | undefined): JsonObject =>
  kind
    ? objectOf({
        ...Object.fromEntries(attributeNames(kind).map((name) => [name, {}])),
        ...mapValues(COLUMNS[kind], (type) => orNull(COLUMN_SCHEMAS[type])),
        ...DESCRIBED[kind],
      })
    : { type: 'object' };

const RECORDS = [...Object.keys(KINDS), ...Object.values(RESOURCES).map(({ schema }) => schema)].flatMap(
  (name): [string, JsonObject][] => [
    [name, recordOf(KINDS[name])],
    [`${name}List`, objectOf({ items: listOf(reference(name)), items_available: NUMBER })],
  ],
);

const SERIES = listOf(NUMBER);
const LEVEL = objectOf({ means: SERIES, last: NUMBER });

export const SCHEMAS: Record<string, JsonObject> = {
  ...Object.fromEntries(RECORDS),
  Failure: objectOf({ errors: listOf(TEXT), field: TEXT }),
  TemporaryLink: objectOf({ path: TEXT, expires_at: TIME }),
  FolderPage: objectOf({
    items: listOf(objectOf({ name: TEXT, size: orNull(NUMBER) })),
    items_available: NUMBER,
  }),
  RequestPage: objectOf({
    items: listOf(
      objectOf({
        uuid: TEXT,
        name: orNull(TEXT),
        username: TEXT,
        container_image: orNull(TEXT),
        command: TEXT,
        state: TEXT,
        priority: orNull(NUMBER),
        withdrawn: FLAG,
        outcome: orNull(TEXT),
        reused: FLAG,
        created_at: TIME,
        container: orNull({ type: 'object' }),
      }),
    ),
    next: orNull(TEXT),
  }),
  Overview: objectOf({
    start: TIME,
    end: TIME,
    queued: LEVEL,
    running: LEVEL,
    requests: SERIES,
    reused: SERIES,
    cpu_seconds_saved: SERIES,
    hosts: listOf(
      objectOf({
        uuid: TEXT,
        name: TEXT,
        present: FLAG,
        drained: FLAG,
        capacity: objectOf({ vcpus: NUMBER, ram: NUMBER }),
        vcpus: LEVEL,
        ram: LEVEL,
      }),
    ),
  }),
};
