import {
  expected,
  fields,
  isObject,
  mapOf,
  member,
  plainText,
  type Reader,
  type Readers,
} from '@reprise/domain';

export type Warn = (field: string, message: string) => void;

/** Hadoop reads any scalar as text, and people write `"version": 1` and `"port": 80`. */
export const scalar: Reader<string> = (value, field) =>
  plainText(typeof value === 'number' || typeof value === 'boolean' ? String(value) : value, field);

export const properties = mapOf((value, field) => scalar(value ?? '', field));

/** One of `choices`, in either case. The API's tables also define states as `{"state": …}`. */
export function choice<const T extends string>(...choices: readonly T[]): Reader<T> {
  return (value, field) => {
    const given = isObject(value) ? value.state : value;
    const found = choices.find((name) => typeof given === 'string' && name === given.toUpperCase());
    if (!found) throw expected(field, `one of ${choices.join(', ')}`, value);
    return found;
  };
}

/**
 * Reads an object as Hadoop's loader does: null means absent, and an unknown key is passed over, though
 * here with a warning. `reported` names what only a status holds, so that one can be submitted again.
 */
export function definition<T extends object, Required extends keyof T = never>(
  warn: Warn,
  readers: Readers<T>,
  required: Required[] = [],
  reported: string[] = [],
): Reader<Partial<T> & Pick<T, Required>> {
  const read = fields<T, Required>(readers, required);
  return (value, field) => {
    if (!isObject(value)) return read(value, field);
    const given = Object.entries(value).filter(([key, item]) => item !== null && !reported.includes(key));
    for (const [key] of given)
      if (!Object.hasOwn(readers, key)) warn(member(field, key), 'is not a field of the API, and is ignored');
    return read(Object.fromEntries(given.filter(([key]) => Object.hasOwn(readers, key))), field);
  };
}
