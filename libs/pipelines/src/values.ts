// The schemas of single values. The parser gets every scalar as text, and editors get the type that YAML gives it.
import path from 'node:path';
import { z } from 'zod';
import { isObject, mapValues, own, type Json } from '@reprise/domain';
import { parseBytes, parseDuration } from '@reprise/platform';
import {
  expected,
  filledText,
  listOf,
  mapOf,
  parsedBy,
  parseWithin,
  plainText,
  refuse,
  strictObject,
  type Shape,
  type StrictObject,
} from '@reprise/schema';
import { suggestion } from './mistakes';

type Schema<T> = z.ZodType<T, unknown>;
type Context = z.core.ParsePayload;

/** Parses with `read`, and has the JSON Schema of `shape`. */
export const readBy = <T>(shape: z.ZodType, read: (value: unknown, context: Context) => T): Schema<T> =>
  parsedBy(shape, read) as Schema<T>;

/** Converts text, and refuses what `convert` gives undefined for. */
export const converted = <T>(
  shape: z.ZodType,
  what: string,
  convert: (text: string) => T | undefined,
): Schema<T> =>
  readBy(
    shape,
    (value, context) =>
      (typeof value === 'string' ? convert(value) : undefined) ?? refuse(context, expected(what, value)),
  );

/** Reads a value by the schema for its form. Unlike a union, it reports the fault of that one schema. */
export function byForm<T>(
  what: string,
  forms: { text?: Schema<T>; list?: Schema<T>; map?: Schema<T> },
): Schema<T> {
  return readBy(z.union(Object.values(forms)), (value, context) => {
    const schema = Array.isArray(value) ? forms.list : isObject(value) ? forms.map : forms.text;
    return schema ? parseWithin(context, schema, value) : refuse(context, expected(what, value));
  });
}

/** Converts what `schema` gives, and keeps its JSON Schema. */
export const mapped = <A, B>(schema: Schema<A>, convert: (value: A) => B): Schema<B> =>
  readBy(schema, (value, context) => {
    const parsed = parseWithin(context, schema, value);
    return context.issues.length > 0 ? z.NEVER : convert(parsed);
  });

export const oneOrMany = <T>(item: Schema<T>): Schema<T[]> =>
  readBy(z.union([item, z.array(item)]), (value, context) =>
    Array.isArray(value) ? parseWithin(context, listOf(item), value) : [parseWithin(context, item, value)],
  );

/** What people write who know other tools. */
const OTHER_WORDS: Record<string, string> = {
  args: 'run',
  cmd: 'run',
  command: 'run',
  script: 'run',
  shell: 'run',
  container: 'image',
  cpu: 'vcpus',
  cpus: 'vcpus',
  cwd: 'workdir',
  dependencies: 'after',
  depends_on: 'after',
  needs: 'after',
  environment: 'env',
  foreach: 'each',
  glob: 'each',
  jobs: 'steps',
  tasks: 'steps',
  mem: 'memory',
  ram: 'memory',
  mounts: 'inputs',
  volumes: 'inputs',
};

const ABOUT_OUTPUT = "a step's output is all that it writes to /out";

/** What to write in place of a key that is in the wrong place, or that has no counterpart here. */
const ADVICE: Record<string, string> = {
  each: 'it goes in an input: inputs: { /in/file: { each: PATTERN } }',
  matrix: 'it goes in a step',
  output: ABOUT_OUTPUT,
  outputs: ABOUT_OUTPUT,
};

const isNull = (value: unknown): boolean => value === 'null' || value === '~';

function adviceOnKey(key: string, shape: Shape): string {
  const ours = own(OTHER_WORDS, key) ?? key;
  const keys = Object.keys(shape);
  return own(shape, ours) ? suggestion(ours, keys) : (own(ADVICE, ours) ?? suggestion(key, keys));
}

/** An object whose keys are all known. An unknown key is refused with the nearest name. A null member is left out. */
export function fields<S extends Shape>(shape: S): Schema<z.output<StrictObject<S>>> {
  const object = strictObject(shape);
  // Zod takes a member for optional if it cannot see into its schema.
  const required = Object.keys(shape).filter((key) => !(shape[key] instanceof z.ZodOptional));
  return readBy(required.length > 0 ? object.meta({ required }) : object, (value, context) => {
    if (!isObject(value)) return refuse(context, expected('a map', value));
    const unknown = Object.keys(value).find((key) => !own(shape, key));
    if (unknown === undefined)
      return parseWithin(
        context,
        object,
        mapValues(value, (member) => (isNull(member) ? undefined : member)),
      );
    return refuse(context, `is not known here; ${adviceOnKey(unknown, shape)}`, unknown);
  });
}

/** A map. Any other value is refused with `example`, which shows one member. */
export function mapLike<T>(
  example: string,
  item: Schema<T>,
  key: z.ZodType<string, string>,
): Schema<Record<string, T>> {
  const map = mapOf(item, key);
  return readBy(map, (value, context) =>
    isObject(value)
      ? parseWithin(context, map, value)
      : refuse(context, expected(`a map such as { ${example} }`, value)),
  );
}

/** A map that may also be left blank, as it is when all its lines are commented out. */
export function orBlank<T>(map: Schema<Record<string, T>>): Schema<Record<string, T>> {
  return readBy(map.nullable(), (value, context) => (value === '' ? {} : parseWithin(context, map, value)));
}

const anyScalar: z.ZodType<Json> = z.union([z.string(), z.number(), z.boolean(), z.null()]);

/** Text, or a number or a word such as `no` in the spelling that it was written in. */
export const spelled = readBy(anyScalar, (value, context) => parseWithin(context, plainText, value));

/** Like `spelled`, but not empty. */
export const word = readBy(
  z.union([z.string(), z.number(), z.boolean()]).meta({ minLength: 1 }),
  (value, context) => parseWithin(context, filledText, value),
);

export const variableName = z
  .string()
  .regex(/^[^=\0]+$/, 'the name of a variable cannot be empty or hold "="');

export const yesOrNo = converted(z.boolean(), 'true or false', (text) => {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
});

const SIZE = /^\d+(\.\d+)? ?([KkMmGgTt][Ii]?)?[Bb]?$/;

/** `memory: 512` is far more likely a forgotten unit than 512 bytes. */
const MIN_PLAIN_BYTES = 2 ** 20;

export function bytesIn(text: string): number | undefined {
  const bytes = parseBytes(text) ?? 0;
  return bytes >= (/\d$/.test(text) ? MIN_PLAIN_BYTES : 1) && Number.isSafeInteger(bytes) ? bytes : undefined;
}

export const size = converted(
  z.union([z.string().regex(SIZE), z.int().min(MIN_PLAIN_BYTES)]),
  'a size with a unit, such as 512M or 4G',
  bytesIn,
);

export const duration = converted(
  z.union([z.string().regex(/^(\d+|(\d+[smhdw])+)$/), z.int().min(1)]),
  'a number of seconds, or a time such as 90s, 10m, 2h or 7d',
  (text) => {
    const seconds = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
    return seconds && Number.isSafeInteger(seconds) ? seconds : undefined;
  },
);

/** A path with no `.`, `..`, repeated slash or final slash. */
export const normalPath = (text: string): string => path.posix.resolve('/', text);

export const absolutePath = z
  .string()
  .regex(/^\/[^\0]*$/, 'must be an absolute path in the container, such as /in');
