import { canonicalJson, isObject, member, own, sameJson } from '@reprise/domain';

/** A list row has its state as JSON text. A lookup row has none. */
type AnyRow = { _id: string; data?: string };

const SHOWN = 80;

function shown(value: unknown): string {
  const text = value === undefined ? 'nothing' : canonicalJson(value);
  return text.length > SHOWN ? `${text.slice(0, SHOWN)}…` : text;
}

function differences(live: unknown, replayed: unknown, path: string): string[] {
  if (isObject(live) && isObject(replayed)) {
    const keys = new Set([...Object.keys(replayed), ...Object.keys(live)]);
    return [...keys].flatMap((key) => differences(own(live, key), own(replayed, key), member(path, key)));
  }
  const same = (live === undefined) === (replayed === undefined) && sameJson(live, replayed);
  return same ? [] : [`${path} is ${shown(live)} in the read models, and ${shown(replayed)} in the log`];
}

function withParsedState({ data, ...columns }: AnyRow): Record<string, unknown> {
  if (data === undefined) return columns;
  try {
    return { ...columns, state: JSON.parse(data) as unknown };
  } catch {
    return { ...columns, state: data };
  }
}

/** Each value in which a live row is not the one that the log gives, in words. */
export const rowDifferences = (live: AnyRow, replayed: AnyRow): string[] =>
  differences(withParsedState(live), withParsedState(replayed), '');
