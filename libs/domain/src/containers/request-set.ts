/** An entry of a `RequestSet`: a request's UUID, or something about one request. */
type Entry = string | { request: string };

interface Branch<T extends Entry> {
  size: number;
  /** By one character of the entries' UUIDs: the last at the root, and an earlier one at each level below. */
  parts: Record<string, RequestSet<T>>;
}

/**
 * An immutable set with at most one entry for each request, made of plain JSON. While it is small it is
 * a list. A large one is a tree of lists, so that a change copies little however many entries there are.
 */
export type RequestSet<T extends Entry> = T[] | Branch<T>;

/** A longer list is split, and a tree with half as many entries is joined again. */
const LIST_LENGTH = 64;

const requestOf = (entry: Entry): string => (typeof entry === 'string' ? entry : entry.request);

const partOf = (request: string, depth: number): string => request.at(-1 - depth) ?? '';

export const countOf = (set: RequestSet<Entry>): number => (Array.isArray(set) ? set.length : set.size);

export function entriesOf<T extends Entry>(set: RequestSet<T>): T[] {
  return Array.isArray(set) ? set : Object.values(set.parts).flatMap(entriesOf);
}

export function entryFor<T extends Entry>(set: RequestSet<T>, request: string, depth = 0): T | undefined {
  if (Array.isArray(set)) return set.find((entry) => requestOf(entry) === request);
  return entryFor(set.parts[partOf(request, depth)] ?? [], request, depth + 1);
}

/** The set with `entry` as a request's entry, or with none for that request. */
export function withEntry<T extends Entry>(
  set: RequestSet<T>,
  request: string,
  entry: T | undefined,
  depth = 0,
): RequestSet<T> {
  if (Array.isArray(set)) {
    const list = set.filter((each) => requestOf(each) !== request);
    if (entry !== undefined) list.push(entry);
    return list.length > LIST_LENGTH ? split(list, depth) : list;
  }
  const key = partOf(request, depth);
  const before = set.parts[key] ?? [];
  const after = withEntry(before, request, entry, depth + 1);
  const branch = { size: set.size + countOf(after) - countOf(before), parts: { ...set.parts, [key]: after } };
  return branch.size > LIST_LENGTH / 2 ? branch : entriesOf(branch);
}

/** Replaces a large set by its size, for a copy of a state that will not be folded further. */
export const abridged = <T extends Entry>(set: RequestSet<T>): RequestSet<T> =>
  Array.isArray(set) ? set : { size: set.size, parts: {} };

function split<T extends Entry>(list: T[], depth: number): Branch<T> {
  const parts: Record<string, T[]> = {};
  for (const entry of list) (parts[partOf(requestOf(entry), depth)] ??= []).push(entry);
  return { size: list.length, parts };
}
