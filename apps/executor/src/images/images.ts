import { text } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import type { Api } from '@reprise/client';
import type { ImageAnswer } from '@reprise/contracts';
import { identityOf, invalid, type Image } from '@reprise/domain';
import { Batcher } from '@reprise/platform';
import { Engine, engineMessage, statusOf } from '../engine/engine';
import { loadArchive } from './archive-loader';

/** Also keeps a reference from changing the path of the engine call that it goes into. */
const REFERENCE =
  /^[A-Za-z0-9][\w.-]*(:\d+)?(\/[a-z0-9][a-z0-9._-]*)*(:\w[\w.-]{0,127})?(@sha256:[0-9a-f]{64})?$/;

export interface LocalImage {
  id: string;
  workingDir: string;
}

const identify = (found: ImageInspectInfo): string =>
  identityOf({
    os: found.Os,
    architecture: found.Architecture,
    layers: found.RootFS.Layers ?? [],
    config: { ...found.Config },
  });

/** The images on this executor's engine. */
@Injectable()
export class Images {
  /** The engine's id for each identity that has been looked for. */
  private readonly ids = new Map<string, string>();
  /** One at a time for each identity, so that jobs that arrive together fetch an image once. */
  private readonly fetches = new Batcher<[Image, Api], ImageInspectInfo>(
    ([order]) => this.fetch(...(order as [Image, Api])),
    1,
  );

  constructor(private readonly engine: Engine) {}

  async resolve(reference: string, pull: boolean): Promise<ImageAnswer> {
    if (!REFERENCE.test(reference) || reference.length > 512)
      throw invalid('container_image', `${JSON.stringify(reference)} is not a Docker image reference`);
    let found = await this.inspect(reference);
    const failure = found || !pull ? undefined : await this.pull(reference);
    if (!found && pull && !failure) found = await this.inspect(reference);
    if (!found) return { missing: failure ?? 'the engine does not have it' };

    const image = { identity: identify(found), id: found.Id, pullable: found.RepoDigests?.[0] };
    return { image, runsByDefault: Boolean(found.Config.Cmd?.length || found.Config.Entrypoint?.length) };
  }

  /** Finds, or fetches, exactly this content. The engine's ids are hints, and each is checked. */
  async ensure(image: Image, api: Api): Promise<LocalImage> {
    const found = (await this.findByHints(image)) ?? (await this.fetches.add(image.identity, [image, api]));
    return { id: found.Id, workingDir: found.Config.WorkingDir ?? '' };
  }

  private findByHints(image: Image): Promise<ImageInspectInfo | undefined> {
    return this.find(image, [this.ids.get(image.identity), image.id, image.pullable]);
  }

  private async fetch(image: Image, api: Api): Promise<ImageInspectInfo> {
    const meanwhile = await this.findByHints(image);
    if (meanwhile) return meanwhile;
    const all = await this.engine.call((docker) => docker.listImages());
    const present = await this.find(
      image,
      all.map(({ Id }) => Id),
    );
    if (present) return present;
    if (image.archive) {
      const loaded = await this.find(image, [await loadArchive(this.engine, api, image.archive)]);
      if (!loaded)
        throw new Error(`The engine made another image of ${image.archive} than the one that it describes.`);
      return loaded;
    }
    const failure = image.pullable ? await this.pull(image.pullable) : 'no registry has it';
    const pulled = failure ? undefined : await this.find(image, [image.pullable]);
    if (!pulled)
      throw new Error(
        `The image ${image.id} is not on this executor: ${failure ?? 'the registry gave other content'}`,
      );
    return pulled;
  }

  private async find(
    image: Image,
    references: (string | undefined)[],
  ): Promise<ImageInspectInfo | undefined> {
    for (const reference of references) {
      const found = reference === undefined ? undefined : await this.inspect(reference);
      if (!found || identify(found) !== image.identity) continue;
      this.ids.set(image.identity, found.Id);
      return found;
    }
    return undefined;
  }

  private inspect(reference: string): Promise<ImageInspectInfo | undefined> {
    return this.engine.unless([400, 404], (docker) => docker.getImage(reference).inspect());
  }

  /** Gives the cause if it fails. A late failure comes inside a stream whose status was 200. */
  private async pull(reference: string): Promise<string | undefined> {
    if (/^(sha256:)?[0-9a-f]{64}$/.test(reference)) return 'an image id names no registry';
    // With no tag, the engine would pull every tag.
    const tagged = /[:@][^/]*$/.test(reference) ? reference : `${reference}:latest`;
    try {
      const progress = await this.engine.call(async (docker) =>
        text(await docker.createImage({ fromImage: tagged })),
      );
      const failed = progress.split('\n').find((line) => line.includes('"error"'));
      return failed && (JSON.parse(failed) as { error: string }).error;
    } catch (error) {
      if (statusOf(error) === undefined) throw error;
      return engineMessage(error);
    }
  }
}
