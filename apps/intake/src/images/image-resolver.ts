import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { addressed, ExecutorSubjects } from '@reprise/contracts';
import { Lookups } from '@reprise/decisions';
import { invalid, isHash, isRefusal, kindOf, type Caller } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';
import { ImageCollections, type ResolvedImage } from './image-collections';
import { ImageLinks } from './image-links';

export type { ResolvedImage };

const INSPECT_MS = 15_000;
const PULL_MS = 9 * 60_000;

/**
 * Resolves an image reference to content. A name is looked up each time, because a moved tag is another
 * image.
 */
@Injectable()
export class ImageResolver {
  /** Requests that arrive together share one call to an executor. */
  private readonly inspections = new Batcher<null, ResolvedImage>((_, reference) =>
    this.askExecutors(reference),
  );
  private readonly collections: ImageCollections;
  private readonly links: ImageLinks;

  constructor(
    private readonly bus: Bus,
    private readonly lookups: Lookups,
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
  async resolve(caller: Caller, reference: string): Promise<ResolvedImage> {
    const isCollection = isHash(reference) || kindOf(reference) === 'collection';
    for (const id of isCollection ? [reference] : await this.links.collections(caller.user, reference)) {
      const stored = await this.collections.find(caller, id);
      if (stored) return stored;
    }
    if (isCollection) throw invalid('container_image', `the collection ${reference} was not found`);
    return this.inspections.add(reference, null);
  }

  /**
   * Asks any executor, then each executor in case only one has the image, and only then pulls from a
   * registry.
   */
  private async askExecutors(reference: string): Promise<ResolvedImage> {
    const local = { reference, pull: false };
    const ignoreUnavailable = (error: unknown): undefined => {
      if (isRefusal(error, 'unavailable')) return undefined;
      throw error;
    };
    const first = await this.bus
      .ask(ExecutorSubjects.resolveImage, local, INSPECT_MS)
      .catch(ignoreUnavailable);
    if (first && 'image' in first) return first;

    let puller = ExecutorSubjects.resolveImage;
    for (const { uuid } of await this.lookups.presentExecutors()) {
      const subject = addressed(ExecutorSubjects.resolveImageOn, uuid);
      const answer = await this.bus.ask(subject, local, INSPECT_MS).catch(ignoreUnavailable);
      if (answer && 'image' in answer) return answer;
      if (answer) puller = subject;
    }
    const pulled = await this.bus.ask(puller, { reference, pull: true }, PULL_MS);
    if ('missing' in pulled)
      throw invalid(
        'container_image',
        `no executor has the image ${JSON.stringify(reference)}, and it could not be pulled: ${pulled.missing}`,
      );
    return pulled;
  }
}
