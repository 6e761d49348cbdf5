import { fstatSync, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { baseNameOf, parentOf, sizeOfFile, type FileTree } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import type { RemoteBlocks } from './blocks';
import { inspectDestination, removeEmptyFolders, type Destination } from './destination';
import { writing } from './file-errors';
import type { Progress } from './pack';
import { PAGE, scatter, type BlankFile } from './scatter';
import { Staging } from './staging';

const FILES_AT_ONCE = 8;

export interface UnpackOptions {
  progress?: Progress;
  /** Set exactly, whatever the umask. Without it, a new file gets the usual mode, and a replaced file keeps its mode. */
  mode?: number;
  /** The paths in the tree of the files that can be run. If it is given, no other file can. */
  executables?: ReadonlySet<string>;
  /** Stops the download, as a failure does. */
  signal?: AbortSignal;
}

interface StagedFile extends BlankFile {
  executable: boolean | undefined;
  replaces: Stats | undefined;
}

/**
 * Writes a tree's files into a folder, fetching each block once. It follows no link that it finds there.
 * Files get their names only when all of them are whole, and a failure leaves the folder as it was.
 */
export async function unpack(
  tree: FileTree,
  folder: string,
  blocks: RemoteBlocks,
  options: UnpackOptions = {},
): Promise<void> {
  const parent = path.dirname(folder);
  const firstCreated = await writing(folder, () => fs.mkdir(parent, { recursive: true }));
  const staging = new Staging();
  try {
    const files = await stage(tree, await inspectDestination(tree, folder), staging, options);
    const forEachFile = (step: typeof create): Promise<void> =>
      inParallel(files, FILES_AT_ONCE, async (file) => {
        options.signal?.throwIfAborted();
        await writing(file.label, () => step(file, options));
      });
    await forEachFile(create);
    await scatter(files, blocks, options);
    await forEachFile(prepareToReplace);
    await staging.commit(options.signal);
  } finally {
    await staging.remove();
    await removeEmptyFolders(parent, firstCreated);
  }
}

/** Makes the new folders, and chooses each file's temporary path. A new folder is renamed with all that is in it. */
async function stage(
  tree: FileTree,
  destination: Destination,
  staging: Staging,
  { mode, executables, signal }: UnpackOptions,
): Promise<StagedFile[]> {
  const newFolders = new Map<string, string>();
  const targetOf = (inner: string): string => path.join(destination.root, inner);
  const stagedPathOf = async (inner: string, isFolder: boolean): Promise<string> => {
    signal?.throwIfAborted();
    const parent = newFolders.get(parentOf(inner));
    return parent ? path.join(parent, baseNameOf(inner)) : staging.add(targetOf(inner), isFolder);
  };

  for (const inner of ['', ...tree.folders]) {
    if (destination.folders.has(inner)) continue;
    const staged = await stagedPathOf(inner, true);
    await writing(targetOf(inner), async () => {
      await fs.mkdir(staged);
      if (mode !== undefined && inner !== '') await fs.chmod(staged, mode);
    });
    newFolders.set(inner, staged);
  }
  const files: StagedFile[] = [];
  for (const [inner, segments] of tree.files) {
    files.push({
      path: await stagedPathOf(inner, false),
      label: targetOf(inner),
      segments,
      sparse: sizeOfFile(segments) >= PAGE,
      executable: executables?.has(inner),
      replaces: destination.files.get(inner),
    });
  }
  return files;
}

async function create(file: StagedFile, { mode }: UnpackOptions): Promise<void> {
  // Exclusive, so that two names that this file system takes for the same are an error.
  const handle = await fs.open(file.path, 'wx', file.executable ? 0o777 : 0o666);
  try {
    if (mode !== undefined) await handle.chmod(mode);
    if (file.sparse) await handle.truncate(sizeOfFile(file.segments));
  } finally {
    await handle.close();
  }
}

/** Gives a new file the owner and permissions of the old file, and syncs the new file before the old one is removed. */
async function prepareToReplace(file: StagedFile, { mode }: UnpackOptions): Promise<void> {
  const { replaces, executable } = file;
  if (!replaces) return;
  let permissions = replaces.mode & (executable === false ? 0o666 : 0o777);
  if (executable) permissions |= (permissions & 0o444) >> 2;
  const handle = await fs.open(file.path, 'r+');
  try {
    // Only root can give a file away, and some file systems have neither owners nor modes.
    const own = fstatSync(handle.fd);
    if (own.uid !== replaces.uid || own.gid !== replaces.gid)
      await handle.chown(process.getuid?.() === 0 ? replaces.uid : -1, replaces.gid).catch(() => undefined);
    if (mode === undefined && (own.mode & 0o777) !== permissions)
      await handle.chmod(permissions).catch(() => undefined);
    await handle.datasync();
  } finally {
    await handle.close();
  }
}
