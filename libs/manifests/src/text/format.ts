import { EMPTY_HASH, type Content } from '@reprise/domain';
import { baseNameOf, parentOf, type FileTree, type Segment } from './file-tree';
import { addressOf, portableDataHash, sizeOfBlock } from './locators';

/** Sorts by code point, which is the order of UTF-8 and not of UTF-16. A folder comes just before what is in it. */
export function sortPaths(paths: Iterable<string>): string[] {
  return Array.from(paths, (path) => ({ path, key: Buffer.from(path.replaceAll('/', '\0')) }))
    .sort((a, b) => Buffer.compare(a.key, b.key))
    .map(({ path }) => path);
}

const escape = (name: string): string =>
  // eslint-disable-next-line no-control-regex
  name.replace(/[\x00-\x20:\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`);

/** The normal form of a tree's manifest. */
export function formatManifest(tree: FileTree): string {
  const filesIn = new Map<string, string[]>();
  for (const path of sortPaths(tree.files.keys())) {
    if (!filesIn.get(parentOf(path))?.push(path)) filesIn.set(parentOf(path), [path]);
  }
  const parents = new Set(Array.from(tree.folders, parentOf));

  return sortPaths(['', ...tree.folders])
    .map((folder) => {
      const name = folder ? `./${escape(folder)}` : '.';
      const files = filesIn.get(folder);
      if (files)
        return `${name} ${formatFiles(files.map((path) => [baseNameOf(path), tree.files.get(path) ?? []]))}\n`;
      return folder && !parents.has(folder) ? emptyFolder(name) : '';
    })
    .join('');
}

/** The lines of a manifest whose root has become the subfolder `name`. The normal form stays the normal form. */
export function* linesInFolder(manifest: string, name: string): Generator<string> {
  const folder = `./${escape(name)}`;
  if (manifest === '') yield emptyFolder(folder);
  for (let start = 0; start < manifest.length;) {
    const end = manifest.indexOf('\n', start) + 1 || manifest.length;
    yield folder + manifest.slice(start + '.'.length, end);
    start = end;
  }
}

const emptyFolder = (escaped: string): string => `${escaped} ${EMPTY_HASH} 0:0:\\056\n`;

function formatFiles(files: [name: string, segments: Segment[]][]): string {
  const starts = new Map<string, number>();
  const locators: string[] = [];
  const tokens: string[] = [];
  let size = 0;
  for (const [name, segments] of files) {
    const ranges: [offset: number, length: number][] = [];
    for (const { locator, offset, length } of segments) {
      const address = addressOf(locator);
      if (!starts.has(address)) {
        starts.set(address, size);
        locators.push(locator);
        size += sizeOfBlock(locator);
      }
      const start = (starts.get(address) as number) + offset;
      const last = ranges.at(-1);
      if (last && last[0] + last[1] === start) last[1] += length;
      else ranges.push([start, length]);
    }
    for (const [offset, length] of ranges.length > 0 ? ranges : [[0, 0]])
      tokens.push(`${offset}:${length}:${escape(name)}`);
  }
  return `${locators.join(' ') || EMPTY_HASH} ${tokens.join(' ')}`;
}

export function contentOf(manifest: string, tree: FileTree): Content {
  return { hash: portableDataHash(manifest), files: tree.files.size, bytes: tree.bytes };
}
