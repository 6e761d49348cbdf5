import type { JsonObject } from '@reprise/domain';

export const reference = (name: string): JsonObject => ({ $ref: `#/components/schemas/${name}` });

const [TEXT, NUMBER, FLAG] = [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }];
const TIME = { ...TEXT, format: 'date-time' };

const listOf = (items: JsonObject): JsonObject => ({ type: 'array', items });
const objectOf = (properties: JsonObject): JsonObject => ({ type: 'object', properties });
const orNull = (schema: JsonObject): JsonObject => ({ ...schema, type: [schema.type ?? null, 'null'] });

const RECORDS = ['Repository', 'Application', 'Tool'].flatMap((name): [string, JsonObject][] => [
  [name, { type: 'object' }],
  [`${name}List`, objectOf({ items: listOf(reference(name)), items_available: NUMBER })],
]);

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
