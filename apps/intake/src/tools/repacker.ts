import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import {
  addressOf,
  contentOf,
  FileTree,
  formatManifest,
  sizeOfBlock,
  sizeOfFile,
  sliceSegments,
  sortPaths,
  type Segment,
} from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { pack } from '@reprise/client';
import { digestOf, type Content } from '@reprise/domain';
import { inParallel } from '@reprise/platform';

const BLOCKS_AT_ONCE = 3;

/**
 * A collection's hash depends on how its bytes fall into blocks, and so on what its files were stored
 * with. This lays a tree out as an upload of just those files would, so that equal names and bytes get
 * one hash. Blocks that are right already are not read: those of an upload, and of any large file.
 */
@Injectable()
export class Repacker {
  /** The block that some pieces of other blocks make, when joined. */
  private readonly joined = new LRUCache<string, string>({ max: 10_000 });

  constructor(private readonly blocks: BlockStore) {}

  async store(source: FileTree): Promise<Content> {
    const planned = await planFor(source);
    const addresses = new Map<string, string>();
    await inParallel(piecesOf(planned, source).files, BLOCKS_AT_ONCE, async ([block, pieces]) => {
      addresses.set(block, await this.join(pieces));
    });
    for (const segments of planned.files.values())
      for (const segment of segments) segment.locator = addresses.get(segment.locator) as string;

    const manifest = formatManifest(planned);
    await this.blocks.putText(manifest);
    return contentOf(manifest, planned);
  }

  private async join(pieces: Segment[]): Promise<string> {
    const [first] = pieces;
    const whole = first && pieces.length === 1 && first.length === sizeOfBlock(first.locator);
    if (whole) return addressOf(first.locator);
    const key = digestOf(pieces);
    const known = this.joined.get(key);
    if (known !== undefined && (await this.blocks.renew(known))) return known;
    const address = await this.blocks.put(this.bytesOf(pieces));
    this.joined.set(key, address);
    return address;
  }

  private async *bytesOf(pieces: Segment[]): AsyncGenerator<Buffer> {
    for (const { locator, offset, length } of pieces)
      yield* this.blocks.read(addressOf(locator), { offset, length });
  }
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
