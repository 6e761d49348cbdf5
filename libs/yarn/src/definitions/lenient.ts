// Schemas that read values as leniently as Hadoop's loader does.
import { z } from 'zod';
import { isObject, member, own } from '@reprise/domain';
import {
  expected,
  mapOf,
  parsedBy,
  parseWithin,
  plainText,
  preprocessed,
  refuse,
  strictObject,
  type Shape,
} from '@reprise/schema';

export type Warn = (field: string, message: string) => void;

/** Hadoop reads any scalar as text, and people write `"version": 1` and `"port": 80`. */
export const scalarAs = (text: z.ZodString): z.ZodType<string, string> =>
  preprocessed((value) => (['number', 'boolean'].includes(typeof value) ? String(value) : value), text);

export const scalar = scalarAs(plainText);

/** Null is read as empty text. */
export const propertyValue = preprocessed((value) => value ?? '', scalar);

export const properties = mapOf(propertyValue);

/** One of `choices`, in upper or lower case. The API's tables also write a state as `{"state": …}`. */
export const choice = <const T extends string>(...choices: readonly T[]): z.ZodType<T, T> =>
  parsedBy(z.enum(choices), (value, context) => {
    const given = isObject(value) ? value.state : value;
    const found = choices.find((name) => typeof given === 'string' && name === given.toUpperCase());
    return found ?? refuse(context, expected(`one of ${choices.join(', ')}`, value));
  });

export type LenientObject<S extends Shape> = z.ZodType<z.output<z.ZodObject<S>>, z.input<z.ZodObject<S>>>;

/** An object in which null means absent, and an unknown key is dropped. See `warnOfDroppedKeys`. */
export function lenientObject<S extends Shape>(shape: S): LenientObject<S> {
  const strict = strictObject(shape);
  const isRead = ([key, item]: [string, unknown]): boolean => item !== null && Object.hasOwn(shape, key);
  return parsedBy(z.object(shape), (value, context) =>
    parseWithin(
      context,
      strict,
      isObject(value) ? Object.fromEntries(Object.entries(value).filter(isRead)) : value,
    ),
  );
}

/** Warns of each key, at any depth, that has a value in `given` and is missing from `parsed`. */
export function warnOfDroppedKeys(given: unknown, parsed: unknown, field: string, warn: Warn): void {
  if (Array.isArray(given) && Array.isArray(parsed))
    given.forEach((item, index) => warnOfDroppedKeys(item, parsed[index], `${field}[${index}]`, warn));
  if (!isObject(given) || !isObject(parsed)) return;
  const keys = Object.keys(given).filter((key) => given[key] !== null && given[key] !== undefined);
  for (const key of keys)
    if (!Object.hasOwn(parsed, key)) warn(member(field, key), 'is not a field of the API, and is ignored');
  for (const key of keys)
    if (typeof given[key] === 'object')
      warnOfDroppedKeys(given[key], own(parsed, key), member(field, key), warn);
}
