import { buffer } from 'node:stream/consumers';
import { FileTree, sortPaths } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import type { BlockSink } from './blocks';
import { readRange, type LocalFile } from './local-file';

const BLOCK_BYTES = 64 * 2 ** 20;
/** A file this large gets blocks of its own, which are then the same in every collection that has it. */
const OWN_BLOCKS_BYTES = 8 * 2 ** 20;
const BLOCKS_AT_ONCE = 3;
const EMPTY_FILES_AT_ONCE = 8;

/** Called with each number of bytes that has been moved. */
export type Progress = (bytes: number) => void;

interface Piece {
  path: string;
  file: LocalFile;
  fileOffset: number;
  blockOffset: number;
  length: number;
}

interface Block {
  pieces: Piece[];
  length: number;
  locator?: string;
}

/** The layout depends only on paths and sizes, so the same files always get the same portable data hash. */
function layOut(files: Map<string, LocalFile>): Block[] {
  const blocks: Block[] = [];
  const open = (): Block => blocks[blocks.push({ pieces: [], length: 0 }) - 1] as Block;
  let shared: Block | undefined;
  for (const path of sortPaths(files.keys())) {
    const file = files.get(path) as LocalFile;
    const { size } = file;
    for (let fileOffset = 0; fileOffset < size; fileOffset += BLOCK_BYTES) {
      const length = Math.min(size - fileOffset, BLOCK_BYTES);
      const block =
        size >= OWN_BLOCKS_BYTES
          ? open()
          : shared && shared.length + length <= BLOCK_BYTES
            ? shared
            : (shared = open());
      block.pieces.push({ path, file, fileOffset, blockOffset: block.length, length });
      block.length += length;
    }
  }
  return blocks;
}

async function* bytesOf(block: Block, progress: Progress): AsyncGenerator<Buffer> {
  for (const { file, fileOffset, length } of block.pieces) {
    for await (const chunk of readRange(file, fileOffset, length)) {
      progress(chunk.length);
      yield chunk;
    }
  }
}

/** Streams files into blocks, and adds them to `tree` at the paths that are their keys. */
export async function pack(
  files: Map<string, LocalFile>,
  sink: BlockSink,
  tree = new FileTree(),
  progress: Progress = () => undefined,
): Promise<FileTree> {
  // An empty file is in no block. It is read all the same, because its size may be wrong or out of date.
  const empty = [...files.values()].filter(({ size, version }) => size === 0 && version !== undefined);
  await inParallel(empty, EMPTY_FILES_AT_ONCE, async (file) => void (await buffer(readRange(file, 0, 0))));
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
