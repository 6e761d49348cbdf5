import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Lookups } from '@reprise/decisions';
import { invalid, isHash, kindOf, type Caller, type PullPolicy } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { ImageCollections, type ResolvedImage } from './image-collections';
import { ImageLinks } from './image-links';
import { ReferenceResolver } from './reference-resolver';

export type { ResolvedImage };

/**
 * Resolves an image reference to content. A name is looked up each time, because a moved tag is another
 * image.
 */
@Injectable()
export class ImageResolver {
  private readonly collections: ImageCollections;
  private readonly links: ImageLinks;

  constructor(
    private readonly references: ReferenceResolver,
    lookups: Lookups,
    journal: Journal,
    contents: Contents,
    blocks: BlockStore,
  ) {
    this.collections = new ImageCollections(contents, blocks);
    this.links = new ImageLinks(journal, lookups);
  }

  /**
   * Tries the reference as a collection, then as the caller's name for a collection, then as a Docker
   * reference.
   */
  async resolve(caller: Caller, reference: string, pull: PullPolicy = 'missing'): Promise<ResolvedImage> {
    const isCollection = isHash(reference) || kindOf(reference) === 'collection';
    for (const id of isCollection ? [reference] : await this.links.collections(caller.user, reference)) {
      const stored = await this.collections.find(caller, id);
      if (stored) return stored;
    }
    if (isCollection) throw invalid('container_image', `the collection ${reference} was not found`);
    return this.references.resolve(caller.user, reference, pull);
  }
}
