import { canonicalJson, type Json, type JsonObject } from '@reprise/domain';

// How a row holds the maps that users fill, so that MongoDB can filter by their members. A small member of a
// small map is an indexed pair. A pair takes many times the bytes of its JSON, so every other member is kept
// unindexed, in about the bytes of its JSON. Filters look in both places.

const MAX_PAIRS_PER_MAP = 128;
/** In characters, for a key and for a value's JSON. */
const MAX_INDEXED_LENGTH = 256;

export type Scalar = null | boolean | number | string;

/** One member of a map. Users' keys are values here, because MongoDB gives dots and `$` a meaning. */
export interface Pair {
  /** `column.key`. Only `column` in a pair that stands for unindexed members with any key. */
  k: string;
  /** A scalar as it is; a list or an object as `{ json }`; or `UNINDEXED`. */
  v: Scalar | { json: string };
  /** A list's scalars. */
  items?: Scalar[];
}

/** The value of a pair whose member is among the unindexed ones. No JSON text is empty. */
export const UNINDEXED = { json: '' };

/** The unindexed members of one map, by `fieldNameOf` their keys. */
export interface UnindexedMembers {
  scalars: Record<string, Scalar>;
  /** The `linesOf` each value that `fitsBson` refuses. */
  json: Record<string, string>;
}

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** Text as BSON stores it: UTF-8 cannot hold half of a surrogate pair. */
export const storedText = (text: string): string => text.replace(LONE_SURROGATE, '\ufffd');

const isScalar = (value: Json): value is Scalar => typeof value !== 'object' || value === null;

/** Whether the value is a scalar that MongoDB gives back unchanged. */
export const fitsBson = (value: Json): value is Scalar =>
  typeof value === 'string' ? value.search(LONE_SURROGATE) < 0 : isScalar(value);

export const pairValue = (value: Json): Pair['v'] =>
  fitsBson(value) ? value : { json: canonicalJson(value) };

/** A different field name for each key, with no dot, NUL or leading `$`, and never `__proto__`. */
export const fieldNameOf = (key: string): string =>
  `k${key.replace(/[~.\0]/g, (character) => `~${'~.\0'.indexOf(character)}`)}`;

/** Canonical JSON, except that a list is `[` and then a line for each item, so that MongoDB can split it. */
export const linesOf = (value: Json): string =>
  Array.isArray(value) ? ['[', ...value.map(canonicalJson)].join('\n') : canonicalJson(value);

function pairOf(k: string, value: Json): Pair | undefined {
  const v = pairValue(value);
  const text = isScalar(v) ? String(v) : v.json;
  if (text.length > MAX_INDEXED_LENGTH) return undefined;
  if (!Array.isArray(value)) return isScalar(value) && !fitsBson(value) ? undefined : { k, v };
  const items = value.filter(isScalar);
  return items.every(fitsBson) ? { k, v, items } : undefined;
}

export function storedMembers(
  column: string,
  map: JsonObject,
): { pairs: Pair[]; unindexed?: UnindexedMembers } {
  const pairs: Pair[] = [];
  let unindexed: UnindexedMembers | undefined;
  let allKeysIndexed = true;
  for (const key of Object.keys(map)) {
    const value = map[key];
    if (value === undefined) continue;
    if (pairs.length < MAX_PAIRS_PER_MAP && key.length <= MAX_INDEXED_LENGTH) {
      const k = `${column}.${key}`;
      const pair = pairOf(k, value);
      pairs.push(pair ?? { k, v: UNINDEXED });
      if (pair) continue;
    } else allKeysIndexed = false;

    unindexed ??= { scalars: {}, json: {} };
    const name = fieldNameOf(key);
    // A string with a lone surrogate is in both: one serves `like` and `<`, and the other `=`.
    if (isScalar(value)) unindexed.scalars[name] = typeof value === 'string' ? storedText(value) : value;
    if (!fitsBson(value)) unindexed.json[name] = linesOf(value);
  }
  if (!allKeysIndexed) pairs.push({ k: column, v: UNINDEXED });
  return { pairs, unindexed };
}
