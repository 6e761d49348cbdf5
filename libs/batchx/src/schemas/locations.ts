import { memberPath, own, type Json, type JsonObject } from '@reprise/domain';

/** The keys and indexes that lead to a value in a document. */
export type Location = (string | number)[];

export const pathOf = (location: Location, root = '$'): string =>
  location.reduce<string>(
    (path, step) => (typeof step === 'number' ? `${path}[${step}]` : memberPath(path, step)),
    root,
  );

export function valueAt(document: Json | undefined, location: Location): Json | undefined {
  return location.reduce<Json | undefined>(
    (value, step) =>
      typeof value === 'object' && value !== null ? own(value as JsonObject, String(step)) : undefined,
    document,
  );
}

/** Unlike an assignment, this treats `__proto__` as a key like any other. */
export function setMember(holder: object, key: string | number, value: Json): void {
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A copy of a message in which each change's `location` holds its `value`. */
export function withValuesAt(
  message: JsonObject,
  changes: { location: Location; value: string }[],
): JsonObject {
  const copy = structuredClone(message);
  for (const { location, value } of changes)
    setMember(valueAt(copy, location.slice(0, -1)) as object, location.at(-1) as string | number, value);
  return copy;
}

/** Reads a JSON pointer such as `/a/0`. Only the document can say whether `0` is a key or an index. */
export function locationOf(pointer: string, document: Json): Location {
  const location: Location = [];
  let value: Json | undefined = document;
  for (const escaped of pointer.split('/').slice(1)) {
    const key = escaped.replaceAll('~1', '/').replaceAll('~0', '~');
    location.push(Array.isArray(value) ? Number(key) : key);
    value = valueAt(value, [key]);
  }
  return location;
}
