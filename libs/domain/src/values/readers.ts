import { isObject, own, type Json, type JsonObject } from './json';
import { checkLimit, type Limit } from './limits';
import { invalid, withoutMiddle, type Refusal } from './refusal';
import { parseTimestamp, type Timestamp } from './time';

/**
 * Turns untrusted JSON into a typed value, or throws a refusal that names the field.
 * Keys are data here: `constructor` and `__proto__` pass through like any other.
 */
export type Reader<T> = (value: unknown, field: string) => T;

/** Whatever has been read can be recursed over. */
export const MAX_DEPTH: Limit = { most: 100, unit: 'levels' };

/** Parsing costs by the value, not by the byte: 64 MiB of `{},` would block a process for many seconds. */
const MAX_JSON_VALUES: Limit = { most: 600_000, unit: 'JSON values' };

/** Refuses JSON text with too many values, before anything parses it. */
export function checkJsonValues(source: string, field: string): void {
  if (source.length <= MAX_JSON_VALUES.most) return;
  let values = 0;
  for (let at = 0, inString = false; at < source.length && values <= MAX_JSON_VALUES.most; at++) {
    const character = source[at];
    if (character === '"') inString = !inString;
    else if (inString) at += Number(character === '\\');
    else if (character === ',' || character === '[' || character === '{') values++;
  }
  checkLimit(field, values, MAX_JSON_VALUES);
}

function shown(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return 'an object';
  const text = JSON.stringify(value);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

export const expected = (field: string, what: string, value: unknown): Refusal =>
  invalid(field, `must be ${what}, but is ${shown(value)}`);

const MAX_KEY_SHOWN = 300;

/** A member's name in a message. It is made again for everything inside the member, so a long key is shortened. */
export const member = (field: string, key: string): string =>
  memberPath(field, withoutMiddle(key, MAX_KEY_SHOWN));

/** Like `member`, with the whole key, so that different members always have different paths. */
export function memberPath(field: string, key: string): string {
  if (!/^[A-Za-z_][\w-]*$/.test(key)) return `${field}[${JSON.stringify(key)}]`;
  return field ? `${field}.${key}` : key;
}

export const text: Reader<string> = (value, field) => {
  if (typeof value !== 'string') throw expected(field, 'a string', value);
  if (/\p{Surrogate}/u.test(value)) throw invalid(field, 'holds half of a UTF-16 surrogate pair');
  return value;
};

/** Text that reaches a process, a file name or an index, none of which can hold NUL. */
export const plainText: Reader<string> = (value, field) => {
  const result = text(value, field);
  if (result.includes('\0')) throw invalid(field, 'must not hold a NUL character');
  return result;
};

export const filledText: Reader<string> = (value, field) => {
  if (value === '') throw invalid(field, 'must not be empty');
  return plainText(value, field);
};

export function matching(test: (text: string) => boolean, what: string): Reader<string> {
  return (value, field) => {
    if (typeof value !== 'string' || !test(value)) throw expected(field, what, value);
    return value;
  };
}

export const flag: Reader<boolean> = (value, field) => {
  if (value === true || value === 'true') return true;
  if (value === false || value === 'false') return false;
  throw expected(field, 'true or false', value);
};

/** Also reads a number written as text, which real clients and query strings send. */
export function decimal(min: number, max = Number.MAX_SAFE_INTEGER, what = 'a number'): Reader<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return (value, field) => {
    const number = typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
    if (typeof number === 'number' && number >= min && number <= max) return number;
    throw expected(field, `${what} ${range}`, value);
  };
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Reader<number> {
  const read = decimal(min, max, 'a whole number');
  return (value, field) => {
    const number = read(value, field);
    if (!Number.isInteger(number)) throw expected(field, 'a whole number', value);
    return number;
  };
}

export function oneOf<const T extends string>(...choices: T[]): Reader<T> {
  return (value, field) => {
    if (choices.includes(value as T)) return value as T;
    throw expected(field, `one of ${choices.join(', ')}`, value);
  };
}

export const timestamp: Reader<Timestamp> = (value, field) => {
  const time = typeof value === 'string' ? parseTimestamp(value) : undefined;
  if (!time) throw expected(field, 'a time such as 2030-01-02T03:04:05Z', value);
  return time;
};

export function nullable<T>(read: Reader<T>): Reader<T | null> {
  return (value, field) => (value === null ? null : read(value, field));
}

/** Reads null as `fallback`. */
export function orElse<T>(read: Reader<T>, fallback: NoInfer<T>): Reader<T> {
  return (value, field) => (value === null ? fallback : read(value, field));
}

export function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (value, field) => {
    if (!Array.isArray(value)) throw expected(field, 'a list', value);
    return value.map((item, index) => read(item, `${field}[${index}]`));
  };
}

export function mapOf<T>(read: Reader<T>, readKey: Reader<string> = plainText): Reader<Record<string, T>> {
  return (value, field) => {
    if (!isObject(value)) throw expected(field, 'an object', value);
    return Object.fromEntries(
      Object.keys(value).map((key) => {
        const at = member(field, key);
        return [readKey(key, at), read(value[key], at)];
      }),
    );
  };
}

export type Readers<T> = { [K in keyof T]-?: Reader<Exclude<T[K], undefined>> };

/** Reads an object whose keys are all known. An unknown one is refused by name. */
export function fields<T extends object, Required extends keyof T = never>(
  readers: Readers<T>,
  required: Required[] = [],
): Reader<Partial<T> & Pick<T, Required>> {
  const byKey = readers as Record<string, Reader<unknown>>;
  return (value, field) => {
    if (!isObject(value)) throw expected(field || 'body', 'an object', value);
    const result: Record<string, unknown> = {};
    for (const [key, item] of Object.entries(value)) {
      const read = own(byKey, key);
      if (!read)
        throw invalid(member(field, key), `is not known; the choices are ${Object.keys(byKey).join(', ')}`);
      if (item !== undefined) result[key] = read(item, member(field, key));
    }
    const missing = (required as string[]).find((key) => result[key] === undefined);
    if (missing) throw invalid(member(field, missing), 'is required');
    return result as Partial<T> & Pick<T, Required>;
  };
}

/** Any JSON value that is nested no deeper than the limit. */
export function jsonWithin({ most, setting }: Limit): Reader<Json> {
  const tooDeep = `is nested more than ${most} levels deep${setting ? ` (${setting})` : ''}`;
  const check = (item: unknown, field: string, depth: number): void => {
    if (typeof item === 'number' && !Number.isFinite(item))
      throw invalid(field, 'holds a number that is not finite');
    if (typeof item !== 'object' || item === null) return;
    if (depth >= most) throw invalid(field, tooDeep);
    for (const inner of Object.values(item)) check(inner, field, depth + 1);
  };
  return (value, field) => (check(value, field, 0), value as Json);
}

export const json = jsonWithin(MAX_DEPTH);

export const jsonObject: Reader<JsonObject> = mapOf(json);

/** Also reads the value written as JSON text, as it is in a query string. */
export function orJsonText<T>(read: Reader<T>): Reader<T> {
  return (value, field) => {
    if (typeof value !== 'string') return read(value, field);
    checkJsonValues(value, field);
    let parsed: unknown;
    try {
      parsed = JSON.parse(value);
    } catch (error) {
      throw invalid(field, `is not valid JSON: ${(error as Error).message}`);
    }
    return read(parsed, field);
  };
}
