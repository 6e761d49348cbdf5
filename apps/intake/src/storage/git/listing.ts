import { isUtf8 } from 'node:buffer';
import { joinPath } from '@reprise/domain';
import { GitFailure } from './git';

export const MAX_ENTRIES = 200_000;
const MAX_LINKS = 40;
const MAX_PATH_BYTES = 3000;

export interface Blob {
  id: string;
  size: number;
}

export interface Folder {
  kind: 'folder';
  parent?: Folder;
  entries: Map<string, Entry>;
}

type Link = { kind: 'link' } & Blob;
type Entry = Folder | Link | ({ kind: 'file' } & Blob);

/** What a mount shows: files and folders only. */
export interface Checkout {
  files: Map<string, Blob>;
  folders: string[];
}

/** Reads `git ls-tree -r -t -l -z`. A tree can be made to hold names that no checkout could. */
export function parseListing(listing: Buffer): { root: Folder; links: Blob[] } {
  if (!isUtf8(listing)) throw new GitFailure('it has a name that is not UTF-8');
  const root: Folder = { kind: 'folder', entries: new Map() };
  const folders = new Map([['', root]]);
  const links: Blob[] = [];
  for (const line of listing.toString().split('\0').slice(0, -1)) {
    const [, mode, type, id = '', size, path = ''] = /^(\d+) (\w+) (\w+) +(\S+)\t(.*)$/s.exec(line) ?? [];
    const cut = path.lastIndexOf('/');
    const [parent, name] = [folders.get(path.slice(0, Math.max(cut, 0))), path.slice(cut + 1)];
    if (
      !parent ||
      parent.entries.has(name) ||
      /^(|\.|\.\.|\.git)$/i.test(name) ||
      Buffer.byteLength(name) > 255
    )
      throw new GitFailure(`it has the path ${JSON.stringify(path)}, which cannot be checked out`);

    // A submodule, whose type is `commit`, becomes an empty folder.
    const entry: Entry =
      type === 'blob'
        ? { kind: mode === '120000' ? 'link' : 'file', id, size: Number(size) }
        : { kind: 'folder', parent, entries: new Map() };
    parent.entries.set(name, entry);
    if (entry.kind === 'folder') folders.set(path, entry);
    if (entry.kind === 'link') links.push(entry);
  }
  return { root, links };
}

/**
 * Replaces each link with its target. A link is left out if it leaves the tree, dangles, or leads to a folder
 * that contains it. `targets` has the links' texts, by the ids of their blobs.
 */
export function checkOut(root: Folder, targets: Map<string, string>): Checkout {
  const checkout: Checkout = { files: new Map(), folders: [] };
  const visit = (folder: Folder, at: string, above: Folder[]): void => {
    for (const [name, entry] of folder.entries) {
      const real = entry.kind === 'link' ? follow(folder, name, targets) : entry;
      const path = joinPath(at, name);
      if (
        !real ||
        (real.kind === 'folder' && (above.includes(real) || (real !== entry && holds(real, folder))))
      )
        continue;
      if (checkout.files.size + checkout.folders.length >= MAX_ENTRIES)
        throw new GitFailure(`it has more than the limit of ${MAX_ENTRIES} files and folders`);
      if (Buffer.byteLength(path) > MAX_PATH_BYTES)
        throw new GitFailure(`it has a path longer than the limit of ${MAX_PATH_BYTES} bytes`);
      if (real.kind === 'folder') {
        checkout.folders.push(path);
        visit(real, path, [...above, real]);
      } else checkout.files.set(path, { id: real.id, size: real.size });
    }
  };
  visit(root, '', [root]);
  return checkout;
}

const holds = (outer: Folder, inner: Folder | undefined): boolean =>
  inner !== undefined && (inner === outer || holds(outer, inner.parent));

/** One name at a time, as the kernel does it: `..` after a link is the parent of where the link led. */
function follow(from: Folder, name: string, targets: Map<string, string>): Entry | undefined {
  const rest = [name];
  let here: Entry = from;
  for (let links = 0; rest.length > 0;) {
    if (here.kind !== 'folder') return undefined;
    const part = rest.shift() as string;
    const next: Entry | undefined =
      part === '' || part === '.' ? here : part === '..' ? here.parent : here.entries.get(part);
    if (!next) return undefined;
    if (next.kind !== 'link') {
      here = next;
      continue;
    }
    const target = targets.get(next.id);
    if (!target || target.startsWith('/') || ++links > MAX_LINKS) return undefined;
    rest.unshift(...target.split('/'));
  }
  return here;
}
