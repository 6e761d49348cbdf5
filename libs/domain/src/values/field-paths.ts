import { withoutMiddle } from './refusal';

const MAX_KEY_SHOWN = 300;

/** The path of a member, for a message. A long key is shortened, because every path inside the member repeats it. */
export const member = (field: string, key: string): string =>
  memberPath(field, withoutMiddle(key, MAX_KEY_SHOWN));

/** Like `member`, with the whole key, so that different members always have different paths. */
export function memberPath(field: string, key: string): string {
  if (!/^[A-Za-z_][\w-]*$/.test(key)) return `${field}[${JSON.stringify(key)}]`;
  return field ? `${field}.${key}` : key;
}

/** The path that leads from `field` through keys and indexes, such as `mounts["/in"].path` or `command[2]`. */
export const fieldPath = (keys: readonly PropertyKey[], field = ''): string =>
  keys.reduce<string>(
    (parent, key) => (typeof key === 'number' ? `${parent}[${key}]` : member(parent, String(key))),
    field,
  );
