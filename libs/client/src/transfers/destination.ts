import { constants, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { parentOf, type FileTree } from '@reprise/manifests';
import { ifMissing, inParallel } from '@reprise/platform';
import { writing } from './file-errors';

const FILES_AT_ONCE = 8;

/** What is already at the paths of a tree that is to be written. The keys are paths in the tree. */
export interface Destination {
  /** The folder's absolute path, with no links in it. */
  root: string;
  /** The folders that exist. The root is the empty path. */
  folders: Set<string>;
  /** The files that will be replaced. */
  files: Map<string, Stats>;
}

function describe(stat: Stats): string {
  if (stat.isSymbolicLink()) return 'a link';
  if (stat.isDirectory()) return 'a folder';
  return stat.isFile() ? 'a file' : 'a FIFO, socket or device';
}

const inTheWay = (target: string, stat: Stats, wanted: 'file' | 'folder'): Error =>
  new Error(`${target} is in the way: it is ${describe(stat)}, and the download has a ${wanted} there.`);

/** Looks at what is in `folder`, and refuses if `tree` cannot be written there. It changes nothing. */
export async function inspectDestination(tree: FileTree, folder: string): Promise<Destination> {
  const destination: Destination = { root: '', folders: new Set(), files: new Map() };
  await writing(folder, async () => {
    // The caller named this folder, so it may be a link. Links inside it are never followed.
    const stat = (await fs.stat(folder).catch(ifMissing)) ?? (await fs.lstat(folder).catch(ifMissing));
    if (stat && !stat.isDirectory()) throw inTheWay(folder, stat, 'folder');
    if (stat) destination.folders.add('');
    destination.root = stat
      ? await fs.realpath(folder)
      : path.join(await fs.realpath(path.dirname(folder)), path.basename(folder));
  });

  const inspect = async (inner: string, wanted: 'file' | 'folder'): Promise<void> => {
    if (!destination.folders.has(parentOf(inner))) return;
    const target = path.join(destination.root, inner);
    await writing(target, async () => {
      const stat = await fs.lstat(target).catch(ifMissing);
      if (!stat) return;
      if (!(wanted === 'file' ? stat.isFile() : stat.isDirectory())) throw inTheWay(target, stat, wanted);
      if (wanted === 'folder') return void destination.folders.add(inner);
      // A rename would replace even a read-only file, which its owner means to keep.
      await fs.access(target, constants.W_OK);
      destination.files.set(inner, stat);
    });
  };
  for (const inner of tree.folders) await inspect(inner, 'folder');
  await inParallel(tree.files.keys(), FILES_AT_ONCE, (inner) => inspect(inner, 'file'));
  return destination;
}

/** Undoes a recursive `mkdir` of `folder` that returned `firstCreated`, as far as the folders are still empty. */
export async function removeEmptyFolders(folder: string, firstCreated: string | undefined): Promise<void> {
  if (firstCreated === undefined) return;
  const top = path.resolve(firstCreated);
  for (let each = path.resolve(folder); each.startsWith(top); each = path.dirname(each))
    await fs.rmdir(each).catch(() => undefined);
}
