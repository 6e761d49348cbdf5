import type { BlockStore } from '@reprise/blocks';
import { pack } from '@reprise/client';
import {
  addressOf,
  FileTree,
  sizeOfBlock,
  sizeOfFile,
  sliceSegments,
  sortPaths,
  type Segment,
} from '@reprise/manifests';
import { inParallel } from '@reprise/platform';

const BLOCKS_AT_ONCE = 3;

/**
 * A collection's hash depends on how its bytes are divided into blocks, and so on which other files were
 * stored with them. This class lays a tree out as an upload of just its files would, so that equal names and
 * bytes get one hash. It does not read blocks that are right already: those of an upload, and those of any
 * large file.
 */
export class Repacking {
  private constructor(
    /** The new layout, with a number in place of each block's address. */
    private readonly planned: FileTree,
    /** By its number, the pieces of the source's blocks that each planned block is made of. */
    private readonly blocks: Map<string, Segment[]>,
  ) {}

  static async of(source: FileTree): Promise<Repacking> {
    const planned = await planFor(source);
    return new Repacking(planned, piecesOf(planned, source).files);
  }

  /** The pieces that have to be read. */
  get piecesToJoin(): Segment[] {
    return [...this.blocks.values()].filter((pieces) => !wholeBlock(pieces)).flat();
  }

  /** Call it once. `join` gives the address of the block that some pieces make. */
  async finish(join: (pieces: Segment[]) => Promise<string>): Promise<FileTree> {
    const addresses = new Map<string, string>();
    await inParallel(this.blocks, BLOCKS_AT_ONCE, async ([block, pieces]) => {
      addresses.set(block, wholeBlock(pieces) ?? (await join(pieces)));
    });
    for (const segments of this.planned.files.values())
      for (const segment of segments) segment.locator = addresses.get(segment.locator) as string;
    return this.planned;
  }
}

export async function* bytesOfPieces(blocks: BlockStore, pieces: Segment[]): AsyncGenerator<Buffer> {
  for (const { locator, offset, length } of pieces)
    yield* blocks.read(addressOf(locator), { offset, length });
}

/** The address of the block, if the pieces are one whole block. */
function wholeBlock([first, second]: Segment[]): string | undefined {
  return first && !second && first.length === sizeOfBlock(first.locator)
    ? addressOf(first.locator)
    : undefined;
}

/** The layout that `pack` gives these names and sizes, with a number in place of each block's address. */
function planFor(source: FileTree): Promise<FileTree> {
  const planned = new FileTree();
  for (const folder of source.folders) planned.addFolder(folder);
  const files = Array.from(
    source.files,
    ([path, segments]) => [path, { source: path, size: sizeOfFile(segments) }] as const,
  );
  let count = 0;
  return pack(new Map(files), () => Promise.resolve(String(count++)), planned);
}

/** Each planned block, as a file that is made of pieces of the source's blocks. */
function piecesOf(planned: FileTree, source: FileTree): FileTree {
  const blocks = new FileTree();
  for (const path of sortPaths(planned.files.keys())) {
    let offset = 0;
    for (const { locator, length } of planned.files.get(path) ?? []) {
      blocks.append(locator, sliceSegments(source.files.get(path) ?? [], offset, length));
      offset += length;
    }
  }
  return blocks;
}
