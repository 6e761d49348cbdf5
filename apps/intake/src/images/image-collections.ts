import { LRUCache } from 'lru-cache';
import type { Contents } from '@reprise/access';
import type { BlockStore } from '@reprise/blocks';
import type { ImageAnswer } from '@reprise/contracts';
import { invalid, isRefusal, type Caller } from '@reprise/domain';
import { BadArchive, readImageArchive, type Segment } from '@reprise/manifests';

export type ResolvedImage = Exclude<ImageAnswer, { missing: string }>;

/** Images that are stored as collections. */
export class ImageCollections {
  /** Cached by hash, so an entry is never out of date. */
  private readonly images = new LRUCache<string, ResolvedImage>({
    max: 1000,
    ignoreFetchAbort: true,
    fetchMethod: (hash) => this.read(hash),
  });

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
  ) {}

  /** By a collection's UUID or hash. Undefined if the caller has no such collection. */
  async find(caller: Caller, id: string): Promise<ResolvedImage | undefined> {
    try {
      return await this.images.fetch(await this.contents.resolve(caller, id));
    } catch (error) {
      if (isRefusal(error, 'not-found')) return undefined;
      if (!(error instanceof BadArchive)) throw error;
      throw invalid('container_image', `the collection ${id} is not an image: ${error.message}`);
    }
  }

  private async read(hash: string): Promise<ResolvedImage> {
    const tree = await this.contents.tree(hash);
    const { identity, id, runsByDefault } = await readImageArchive(tree, (segments) =>
      this.bytesOf(segments),
    );
    return { image: { identity, id, archive: hash }, runsByDefault };
  }

  private async bytesOf(segments: Segment[]): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for (const segment of segments)
      for await (const chunk of this.blocks.read(segment.locator, segment)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }
}
