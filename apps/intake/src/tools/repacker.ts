import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { BlockStore } from '@reprise/blocks';
import { digestOf, type Content } from '@reprise/domain';
import { contentOf, formatManifest, type FileTree, type Segment } from '@reprise/manifests';
import { bytesOfPieces, Repacking } from '../collections/repacking';

/** Stores a tree as an upload of just its files would, so that equal names and bytes get one hash. */
@Injectable()
export class Repacker {
  /** The address of the block that each list of pieces makes, by the list's digest. */
  private readonly joined = new LRUCache<string, string>({ max: 10_000 });

  constructor(private readonly blocks: BlockStore) {}

  async store(source: FileTree): Promise<Content> {
    const repacked = await (await Repacking.of(source)).finish((pieces) => this.join(pieces));
    const manifest = formatManifest(repacked);
    await this.blocks.putText(manifest);
    return contentOf(manifest, repacked);
  }

  private async join(pieces: Segment[]): Promise<string> {
    const key = digestOf(pieces);
    const known = this.joined.get(key);
    if (known !== undefined && (await this.blocks.renew(known))) return known;
    const address = await this.blocks.put(bytesOfPieces(this.blocks, pieces));
    this.joined.set(key, address);
    return address;
  }
}
