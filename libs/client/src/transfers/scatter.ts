import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import { sizeOfBlock, type Segment } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import type { RemoteBlocks } from './blocks';
import { writing } from './file-errors';
import type { Progress } from './pack';

const BLOCKS_AT_ONCE = 3;
/** Small blocks, such as the outputs of many jobs, take their time in round trips and not in bytes. */
const SMALL_BLOCKS_AT_ONCE = 16;
const SMALL_BLOCK_BYTES = 2 ** 20;
/** The smallest hole that file systems keep. */
export const PAGE = 4096;
const ZEROS = Buffer.alloc(PAGE);

/** A file that exists, and holds nothing but zeros so far. */
export interface BlankFile {
  path: string;
  /** The file's name in error messages. */
  label: string;
  segments: Segment[];
  /** Whether the file has its full size already, so zeros need not be written. */
  sparse: boolean;
}

/** A run of a block's bytes, and where it goes. */
interface Target {
  file: BlankFile;
  fileOffset: number;
  from: number;
  to: number;
  handle?: fs.FileHandle;
}

interface ScatterOptions {
  progress?: Progress;
  signal?: AbortSignal;
}

/** Fetches each block once, and writes its bytes to every file that has them. */
export async function scatter(
  files: BlankFile[],
  blocks: RemoteBlocks,
  options: ScatterOptions,
): Promise<void> {
  const byBlock = new Map<string, Target[]>();
  for (const file of files) {
    let fileOffset = 0;
    for (const { locator, offset, length } of file.segments) {
      const target = { file, fileOffset, from: offset, to: offset + length };
      if (!byBlock.get(locator)?.push(target)) byBlock.set(locator, [target]);
      fileOffset += length;
    }
  }
  const allSmall = [...byBlock.keys()].every((locator) => sizeOfBlock(locator) <= SMALL_BLOCK_BYTES);
  await inParallel(byBlock, allSmall ? SMALL_BLOCKS_AT_ONCE : BLOCKS_AT_ONCE, ([locator, targets]) =>
    scatterBlock(blocks, locator, targets, options),
  );
}

async function scatterBlock(
  blocks: RemoteBlocks,
  locator: string,
  targets: Target[],
  { progress, signal }: ScatterOptions,
): Promise<void> {
  targets.sort((a, b) => a.from - b.from);
  const from = (targets[0] as Target).from;
  const to = targets.reduce((end, target) => Math.max(end, target.to), 0);
  let first = 0;
  const take = async (chunk: Buffer, offset: number): Promise<void> => {
    if (offset === from) first = 0;
    const end = offset + chunk.length;
    while ((targets[first] as Target).to <= offset) first++;
    for (let index = first; (targets[index]?.from ?? end) < end; index++) {
      signal?.throwIfAborted();
      const target = targets[index] as Target;
      const [start, stop] = [Math.max(target.from, offset), Math.min(target.to, end)];
      if (start >= stop) continue;
      progress?.(stop - start);
      await writing(target.file.label, async () => {
        await write(
          target,
          chunk.subarray(start - offset, stop - offset),
          target.fileOffset + start - target.from,
        );
        if (stop < target.to) return;
        await target.handle?.close();
        target.handle = undefined;
      });
    }
  };
  try {
    await blocks.read(locator, from, to, take, signal);
  } finally {
    for (const { handle } of targets) await handle?.close();
  }
}

async function write(target: Target, bytes: Buffer, position: number): Promise<void> {
  const ranges: Range[] = target.file.sparse ? rangesWithData(bytes, position) : [[0, bytes.length]];
  for (const [start, end] of ranges) {
    const handle = (target.handle ??= await fs.open(target.file.path, constants.O_WRONLY));
    for (let done = start; done < end;)
      done += (await handle.write(bytes, done, end - done, position + done)).bytesWritten;
  }
}

type Range = [start: number, end: number];

/** The parts of `bytes` that are left without the pages of zeros. `position` is where `bytes` goes in its file. */
function rangesWithData(bytes: Buffer, position: number): Range[] {
  const ranges: Range[] = [];
  for (let start = 0, end: number; start < bytes.length; start = end) {
    end = Math.min(start + PAGE - ((position + start) % PAGE), bytes.length);
    if (bytes[start] === 0 && bytes.compare(ZEROS, 0, end - start, start, end) === 0) continue;
    const last = ranges.at(-1);
    if (last?.[1] === start) last[1] = end;
    else ranges.push([start, end]);
  }
  return ranges;
}
