import { joinPath } from '@reprise/domain';

/** A run of bytes in one block. */
export interface Segment {
  /** `md5+size`, with any hints that the manifest gave it. */
  locator: string;
  offset: number;
  length: number;
}

export const sizeOfFile = (segments: Segment[]): number =>
  segments.reduce((sum, { length }) => sum + length, 0);

export const parentOf = (path: string): string => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

export const baseNameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** What a manifest describes. Paths are relative, with no `./`; the root is the empty path. */
export class FileTree {
  readonly files = new Map<string, Segment[]>();
  /** Every folder but the root, parents before their children. */
  readonly folders = new Set<string>();
  #ranges = 0;
  #pathCharacters = 0;

  /** The total length of all the paths that were added, and of the folders above them. */
  get pathCharacters(): number {
    return this.#pathCharacters;
  }

  /** The number of files, folders and block ranges. The tree's memory grows with this, not with the manifest's length. */
  get entries(): number {
    return this.files.size + this.folders.size + this.#ranges;
  }

  get bytes(): number {
    let total = 0;
    for (const segments of this.files.values()) total += sizeOfFile(segments);
    return total;
  }

  kindOf(path: string): 'file' | 'folder' | undefined {
    if (this.files.has(path)) return 'file';
    return path === '' || this.folders.has(path) ? 'folder' : undefined;
  }

  addFolder(path: string): void {
    const missing: string[] = [];
    for (let folder = path; folder !== '' && !this.folders.has(folder); folder = parentOf(folder)) {
      if (this.files.has(folder)) throw new Error(`"${folder}" is both a file and a folder`);
      missing.push(folder);
      this.#pathCharacters += folder.length;
    }
    for (const folder of missing.reverse()) this.folders.add(folder);
  }

  /** Adds to the end of a file, creating it and its folders if need be. */
  append(path: string, segments: Segment[]): void {
    if (this.kindOf(path) === 'folder') throw new Error(`"${path}" is both a file and a folder`);
    this.addFolder(parentOf(path));
    const file = this.files.get(path) ?? [];
    this.files.set(path, file);
    this.#pathCharacters += path.length;
    this.#ranges += segments.length;
    for (const segment of segments) {
      const last = file.at(-1);
      if (last?.locator === segment.locator && last.offset + last.length === segment.offset)
        last.length += segment.length;
      else if (segment.length > 0) file.push({ ...segment });
    }
  }

  /** Copies the file or folder `from` of another tree to `to` in this one. */
  graft(source: FileTree, from: string, to: string): this {
    const file = source.files.get(from);
    if (file) {
      this.append(to, file);
      return this;
    }
    const prefix = from && `${from}/`;
    this.addFolder(to);
    for (const folder of source.folders)
      if (folder.startsWith(prefix)) this.addFolder(joinPath(to, folder.slice(prefix.length)));
    for (const [path, segments] of source.files)
      if (path.startsWith(prefix)) this.append(joinPath(to, path.slice(prefix.length)), segments);
    return this;
  }

  /** The folder at `path` as a tree of its own, or a tree with just the file at `path`. */
  subtree(path: string): FileTree {
    return new FileTree().graft(this, path, this.files.has(path) ? baseNameOf(path) : '');
  }
}

/** The parts of a file's segments that hold `length` bytes from `offset`. */
export function sliceSegments(segments: Segment[], offset: number, length: number): Segment[] {
  const slice: Segment[] = [];
  let start = 0;
  for (const segment of segments) {
    const from = Math.max(offset - start, 0);
    const to = Math.min(offset + length - start, segment.length);
    if (from < to) slice.push({ locator: segment.locator, offset: segment.offset + from, length: to - from });
    start += segment.length;
  }
  return slice;
}
