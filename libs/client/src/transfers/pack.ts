import { createReadStream } from 'node:fs';
import { FileTree, sortPaths } from '@reprise/arvados';
import { inParallel } from '@reprise/platform';
import type { BlockSink } from './blocks';

const BLOCK_BYTES = 64 * 2 ** 20;
/** A file this large gets blocks of its own, which are then the same in every collection that has it. */
const OWN_BLOCKS_BYTES = 8 * 2 ** 20;
const CHUNK = 2 ** 20;
const BLOCKS_AT_ONCE = 3;

export interface LocalFile {
  /** Where it is on this machine. */
  source: string;
  size: number;
}

/** Called with each number of bytes that has been moved. */
export type Progress = (bytes: number) => void;

interface Piece {
  path: string;
  source: string;
  fileOffset: number;
  blockOffset: number;
  length: number;
}

interface Block {
  pieces: Piece[];
  length: number;
  locator?: string;
}

/** Depends only on paths and sizes, so the same files always get the same portable data hash. */
function layOut(files: Map<string, LocalFile>): Block[] {
  const blocks: Block[] = [];
  const open = (): Block => blocks[blocks.push({ pieces: [], length: 0 }) - 1] as Block;
  let shared: Block | undefined;
  for (const path of sortPaths(files.keys())) {
    const { source, size } = files.get(path) as LocalFile;
    for (let fileOffset = 0; fileOffset < size; fileOffset += BLOCK_BYTES) {
      const length = Math.min(size - fileOffset, BLOCK_BYTES);
      const block =
        size >= OWN_BLOCKS_BYTES
          ? open()
          : shared && shared.length + length <= BLOCK_BYTES
            ? shared
            : (shared = open());
      block.pieces.push({ path, source, fileOffset, blockOffset: block.length, length });
      block.length += length;
    }
  }
  return blocks;
}

async function* bytesOf(block: Block, progress: Progress): AsyncGenerator<Buffer> {
  for (const { source, fileOffset, length } of block.pieces) {
    let read = 0;
    const range = { start: fileOffset, end: fileOffset + length - 1, highWaterMark: Math.min(length, CHUNK) };
    for await (const chunk of createReadStream(source, range) as AsyncIterable<Buffer>) {
      read += chunk.length;
      progress(chunk.length);
      yield chunk;
    }
    if (read !== length) throw new Error(`${source} became shorter while it was being read`);
  }
}

/** Streams files into blocks, and adds them to `tree` at the paths that are their keys. */
export async function pack(
  files: Map<string, LocalFile>,
  sink: BlockSink,
  tree = new FileTree(),
  progress: Progress = () => undefined,
): Promise<FileTree> {
  const blocks = layOut(files);
  await inParallel(blocks, BLOCKS_AT_ONCE, async (block) => {
    block.locator = await sink(() => bytesOf(block, progress), block.length);
  });
  for (const path of files.keys()) tree.append(path, []);
  for (const { pieces, locator = '' } of blocks) {
    for (const { path, blockOffset: offset, length } of pieces)
      tree.append(path, [{ locator, offset, length }]);
  }
  return tree;
}
