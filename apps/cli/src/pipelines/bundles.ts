// Groups local inputs into collections. A collection for each of 10,000 small files would take 30,000 calls, and one
// for all of them would be uploaded again after any change, and be read whole by every job. So small matches share
// collections of about a hundred. The fingerprint of a job covers only the part of a collection that it mounts.
import { createHash } from 'node:crypto';
import path from 'node:path';
import { joinPath } from '@reprise/domain';
import type { Scanned } from '../files/scan';
import type { LocalInput } from './local-inputs';

/** Well below what the server reads of one request's mounts, to give each an address of its own. */
const SMALL = { bytes: 2 ** 20, entries: 64 };
const FULL = { bytes: 8 * 2 ** 20, entries: 1024 };
/** On average, one path in this many ends a bundle. */
const INPUTS_IN_A_BUNDLE = 128;

/** The contents of one collection. */
export interface Bundle {
  scanned: Scanned;
  /** Where in the collection each input is. */
  paths: Map<LocalInput, string>;
}

const entriesOf = ({ files, folders }: Scanned): number => files.size + folders.length;

const exceeds = (scanned: Scanned, limit: typeof SMALL): boolean =>
  scanned.bytes > limit.bytes || entriesOf(scanned) > limit.entries;

const hashOf = (text: string): Buffer => createHash('sha256').update(text).digest();

/** An input's own path decides whether a bundle ends after it, so adding or removing one leaves other bundles alone. */
const endsBundle = (input: LocalInput): boolean =>
  hashOf(input.path).readUInt32BE() % INPUTS_IN_A_BUNDLE === 0;

export function bundlesOf(inputs: Iterable<LocalInput>): Bundle[] {
  const bundles: Bundle[] = [];
  let open: Bundle | undefined;
  let names = new Set<string>();
  for (const input of inputs) {
    if (!input.isMatch || exceeds(input.scanned, SMALL)) {
      bundles.push(alone(input));
      continue;
    }
    if (!open) {
      open = { scanned: { files: new Map(), folders: [], bytes: 0, warnings: [] }, paths: new Map() };
      bundles.push(open);
      names = new Set();
    }
    add(open, input, unusedName(input, names));
    if (endsBundle(input) || exceeds(open.scanned, FULL)) open = undefined;
  }
  return bundles;
}

/** The collection that `reprise run` or `reprise put` would make of the input. */
function alone(input: LocalInput): Bundle {
  const [file = ''] = input.isFile ? input.scanned.files.keys() : [];
  return { scanned: input.scanned, paths: new Map([[input, `/${file}`]]) };
}

/** The input's own name, which `reprise why` will show, unless another input in the bundle has that name. */
function unusedName(input: LocalInput, taken: Set<string>): string {
  let name = path.basename(input.path);
  while (taken.has(name) || /^\.{0,2}$/.test(name)) name = hashOf(name + input.path).toString('hex', 0, 8);
  taken.add(name);
  return name;
}

function add({ scanned, paths }: Bundle, input: LocalInput, name: string): void {
  const { files, folders, bytes, warnings } = input.scanned;
  for (const [inner, file] of files) scanned.files.set(input.isFile ? name : joinPath(name, inner), file);
  scanned.folders.push(...folders.map((inner) => joinPath(name, inner)));
  scanned.warnings = scanned.warnings.concat(warnings);
  scanned.bytes += bytes;
  paths.set(input, `/${name}`);
}
