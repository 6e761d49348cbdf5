// Zod's own array, record and object describe these schemas, but do not walk the input. They would collect an issue
// for each of half a million bad items, drop a `__proto__` key, and put faults and members in the schema's order.
// These stop at the first fault, and keep the client's keys and their order.
import { z } from 'zod';
import { isObject, mapValues, own } from '@reprise/domain';
import { parsedBy } from './json-schema';
import { expected, refuse, unknownKey } from './messages';
import { failed, parseWithin } from './parse';
import { plainText } from './scalars';

export type Shape = Record<string, z.ZodType>;

export function listOf<S extends z.ZodType>(item: S): z.ZodType<z.output<S>[], z.input<S>[]> {
  return parsedBy(z.array(item), (value, context) => {
    if (!Array.isArray(value)) return refuse(context, expected('a list', value));
    const items: unknown[] = [];
    for (let index = 0; index < value.length && !failed(context); index++)
      items.push(parseWithin(context, item, value[index], index));
    return items;
  });
}

/** An object whose keys are data: `constructor` and `__proto__` pass through like any other. */
export function mapOf<S extends z.ZodType>(
  item: S,
  key: z.ZodType<string, string> = plainText,
): z.ZodType<Record<string, z.output<S>>, Record<string, z.input<S>>> {
  const record = z.record(key, item) as z.ZodType<Record<string, z.output<S>>, Record<string, z.input<S>>>;
  return parsedBy(record, (value, context) => {
    if (!isObject(value)) return refuse(context, expected('an object', value));
    const entries: [string, unknown][] = [];
    for (const name of Object.keys(value)) {
      entries.push([parseWithin(context, key, name, name), parseWithin(context, item, value[name], name)]);
      if (failed(context)) return z.NEVER;
    }
    return Object.fromEntries(entries);
  });
}

type Strict<S extends Shape> = z.ZodObject<S, z.core.$strict>;

export type StrictObject<S extends Shape> = z.ZodType<z.output<Strict<S>>, z.input<Strict<S>>> & { shape: S };

const hasDefault = (schema: z.ZodType): boolean =>
  schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;

/**
 * An object whose keys are all known. An unknown key is refused by name. A member is required unless its schema
 * ends in `.optional()` or `.default()`.
 */
export function strictObject<S extends Shape>(shape: S): StrictObject<S> {
  const needed = Object.entries(shape).filter(([, schema]) => !(schema instanceof z.ZodOptional));
  const object = parsedBy(z.strictObject(shape), (value, context) => {
    if (!isObject(value)) return refuse(context, expected('an object', value));
    const members: Record<string, unknown> = {};
    for (const key of Object.keys(value)) {
      const schema = own(shape, key);
      if (!schema) return refuse(context, unknownKey(Object.keys(shape)), key);
      if (value[key] !== undefined) members[key] = parseWithin(context, schema, value[key], key);
      if (failed(context)) return z.NEVER;
    }
    for (const [key, schema] of needed) {
      if (members[key] !== undefined) continue;
      if (!hasDefault(schema)) return refuse(context, 'is required', key);
      members[key] = parseWithin(context, schema, undefined, key);
    }
    return members;
  });
  return Object.assign(object, { shape });
}

export type OptionalShape<S extends Shape> = { [K in keyof S]: z.ZodOptional<S[K]> };

/** Makes every member optional: `strictObject({ id: text, ...optional({ name: text, size: integer(0) }) })`. */
export const optional = <S extends Shape>(shape: S): OptionalShape<S> =>
  mapValues(shape, (schema) => schema.optional()) as OptionalShape<S>;
