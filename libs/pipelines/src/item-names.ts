// An item's name is a folder in the jobs that gather it, and so part of their fingerprints. A change to these rules
// makes every gathering step run again. A name depends on its own item alone, so that other items cannot shift it.
import { digestOf } from '@reprise/domain';

/** Leaves room for a step's name in a local name, and fits a file name on any disk. */
const MAX_BYTES = 150;
const DIGEST_LENGTH = 12;

/** The separators `,`, `=` and `~` are among these, so a name that is kept whole reads back in one way only. */
const UNSAFE = /[^\p{L}\p{M}\p{N}_.+-]+/gu;

/** A shell's `*` skips a name that starts with a dot, and programs take a leading dash for an option. */
const UNSAFE_START = /^[.-]/;

function shortened(name: string, bytes: number): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(bytes));
  return name.slice(0, read);
}

/**
 * Joins the folders and name of an item's file, and its `VARIABLE=VALUE` pairs in order of name, with commas. If
 * anything has to be replaced or cut, the name ends with a digest of the original.
 */
export function itemName(file: string | undefined, variables: ReadonlyMap<string, string>): string {
  const parts = [
    ...(file?.split('/').map((segment) => [segment]) ?? []),
    ...[...variables].sort(([a], [b]) => (a < b ? -1 : 1)),
  ];
  const join = (spell: (text: string) => string): string =>
    parts.map((part) => part.map(spell).join('=')).join(',');
  const safe = join((text) => text.normalize().replace(UNSAFE, '_')).replace(UNSAFE_START, '_');
  const isWhole = parts.flat().every((text) => text === text.normalize() && text.search(UNSAFE) < 0);
  if (isWhole && safe === join((text) => text) && Buffer.byteLength(safe) <= MAX_BYTES) return safe;
  return `${shortened(safe, MAX_BYTES - DIGEST_LENGTH - 1)}~${digestOf(parts).slice(0, DIGEST_LENGTH)}`;
}
