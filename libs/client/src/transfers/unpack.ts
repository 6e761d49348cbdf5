import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { FileTree } from '@reprise/arvados';
import { codeOf, inParallel } from '@reprise/platform';
import type { RemoteBlocks } from './blocks';
import type { Progress } from './pack';

const BLOCKS_AT_ONCE = 3;
const FILES_AT_ONCE = 8;

/** A run of a block's bytes, and where it goes. */
interface Target {
  file: string;
  fileOffset: number;
  from: number;
  to: number;
  handle?: fs.FileHandle;
}

export interface UnpackOptions {
  progress?: Progress;
  /** Set exactly, whatever the umask. Without it, files get the usual mode of new files. */
  mode?: number;
}

/** Writes a tree's files into a folder, fetching each block once. It follows no link that it finds there. */
export async function unpack(
  tree: FileTree,
  folder: string,
  blocks: RemoteBlocks,
  { progress, mode }: UnpackOptions = {},
): Promise<void> {
  await fs.mkdir(folder, { recursive: true });
  for (const inner of tree.folders) await makeFolder(path.join(folder, inner), mode);

  const byBlock = new Map<string, Target[]>();
  for (const [inner, segments] of tree.files) {
    let fileOffset = 0;
    for (const { locator, offset, length } of segments) {
      const target = { file: path.join(folder, inner), fileOffset, from: offset, to: offset + length };
      if (!byBlock.get(locator)?.push(target)) byBlock.set(locator, [target]);
      fileOffset += length;
    }
  }
  await inParallel(tree.files.keys(), FILES_AT_ONCE, (inner) => makeFile(path.join(folder, inner), mode));
  await inParallel(byBlock, BLOCKS_AT_ONCE, ([locator, targets]) =>
    scatter(blocks, locator, targets, progress),
  );
}

async function makeFolder(folder: string, mode: number | undefined): Promise<void> {
  await fs.mkdir(folder).catch(async (error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
    if (!(await fs.lstat(folder)).isDirectory())
      throw new Error(`${folder} is in the way: it is not a folder`);
  });
  if (mode !== undefined) await fs.chmod(folder, mode);
}

async function makeFile(file: string, mode: number | undefined): Promise<void> {
  const handle = await fs
    .open(file, constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | constants.O_NOFOLLOW)
    .catch((error: unknown) => {
      throw codeOf(error) === 'ELOOP' || codeOf(error) === 'EISDIR'
        ? new Error(`${file} is in the way: it is a link or a folder`)
        : error;
    });
  if (mode !== undefined) await handle.chmod(mode);
  await handle.close();
}

async function scatter(
  blocks: RemoteBlocks,
  locator: string,
  targets: Target[],
  progress?: Progress,
): Promise<void> {
  targets.sort((a, b) => a.from - b.from);
  const from = (targets[0] as Target).from;
  const to = targets.reduce((end, target) => Math.max(end, target.to), 0);
  let first = 0;
  try {
    await blocks.read(locator, from, to, async (chunk, offset) => {
      if (offset === from) first = 0;
      const end = offset + chunk.length;
      while ((targets[first] as Target).to <= offset) first++;
      for (let index = first; (targets[index]?.from ?? end) < end; index++) {
        const target = targets[index] as Target;
        let start = Math.max(target.from, offset);
        const stop = Math.min(target.to, end);
        if (start >= stop) continue;
        progress?.(stop - start);
        const handle = (target.handle ??= await fs.open(target.file, 'r+'));
        while (start < stop)
          start += (
            await handle.write(chunk, start - offset, stop - start, target.fileOffset + start - target.from)
          ).bytesWritten;
        if (stop < target.to) continue;
        await handle.close();
        target.handle = undefined;
      }
    });
  } finally {
    for (const { handle } of targets) await handle?.close();
  }
}
