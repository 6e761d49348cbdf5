import path from 'node:path';
import { text } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import type { ImageAnswer } from '@reprise/contracts';
import { identityOf, invalid, type Image } from '@reprise/domain';
import { parseManifest, type FileTree } from '@reprise/manifests';
import type { Teardown } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import type { LocalImage } from '../../runtime/local-image';
import type { SandboxContext } from '../../runtime/sandbox';
import { Engine, engineMessage, statusOf } from '../engine/engine';
import { loadArchive } from './archive-loader';
import { ImageCache, type ImageNames } from './image-cache';

/** Also keeps a reference from changing the path of the engine call that it goes into. */
const REFERENCE =
  /^[A-Za-z0-9][\w.-]*(:\d+)?(\/[a-z0-9][a-z0-9._-]*)*(:\w[\w.-]{0,127})?(@sha256:[0-9a-f]{64})?$/;

/** Where a job's image can come from, besides a registry. */
type Sources = Pick<SandboxContext, 'inputs' | 'requestImage'>;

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
  /** One fetch at a time for each identity, so that jobs that arrive together fetch an image once. */
  private readonly fetches = new KeyedMutex();

  constructor(
    private readonly engine: Engine,
    private readonly cache: ImageCache,
  ) {}

  async resolve(reference: string, pull: boolean): Promise<ImageAnswer> {
    if (!REFERENCE.test(reference) || reference.length > 512)
      throw invalid('container_image', `${JSON.stringify(reference)} is not a Docker image reference`);
    let found = await this.inspect(reference);
    if (!found && pull) {
      const before = await this.list();
      const failure = await this.pull(reference);
      if (failure) return { missing: failure };
      found = await this.inspect(reference);
      if (found) await this.cache.add(identify(found), found, before);
    }
    if (!found) return { missing: 'the engine does not have it' };

    const image = { identity: identify(found), id: found.Id, pullable: found.RepoDigests?.[0] };
    return { image, runsByDefault: Boolean(found.Config.Cmd?.length || found.Config.Entrypoint?.length) };
  }

  /** Finds, or fetches, exactly this content, and keeps it until `teardown`. The engine's ids are hints, and each is checked. */
  async ensure(image: Image, sources: Sources, teardown: Teardown): Promise<LocalImage> {
    teardown.defer(await this.cache.hold(image.identity));
    const found =
      (await this.findByHints(image)) ??
      (await this.fetches.run(image.identity, () => this.fetch(image, sources)));
    const { WorkingDir, Entrypoint, Env, Volumes } = found.Config;
    return {
      id: found.Id,
      workingDir: WorkingDir ?? '',
      entrypoint: [Entrypoint ?? []].flat(),
      variables: (Env ?? []).map((setting) => setting.replace(/=.*/s, '')),
      volumes: Object.keys(Volumes ?? {}).map((volume) => path.posix.resolve('/', volume)),
    };
  }

  findByHints(image: Image): Promise<ImageInspectInfo | undefined> {
    return this.find(image, [this.ids.get(image.identity), image.id, image.pullable]);
  }

  /** Tries the image's archive, then its registry, then an executor that has the image. */
  private async fetch(image: Image, { inputs: api, requestImage }: Sources): Promise<ImageInspectInfo> {
    const before = await this.list();
    const present = (await this.findByHints(image)) ?? (await this.find(image, [...before.keys()]));
    if (present) return present;

    const load = async (tree: FileTree): Promise<ImageInspectInfo> => {
      const loaded = await this.find(image, [await loadArchive(this.engine, api, tree, image.identity)]);
      if (!loaded) throw new Error(`The engine made another image than ${image.id} of its archive.`);
      return loaded;
    };
    let found = image.archive ? await load(await api.tree(image.archive)) : undefined;
    const failure = found || !image.pullable ? undefined : await this.pull(image.pullable);
    found ??= await this.find(image, [image.pullable]);
    if (!found) {
      const shared = await requestImage();
      const why = image.pullable ? (failure ?? 'the registry gave other content') : 'no registry has it';
      if (!shared) throw new Error(`The image ${image.id} is on no executor that answers, and ${why}`);
      found = await load(parseManifest(shared.manifest));
    }
    await this.cache.add(image.identity, found, before);
    await this.cache.trim();
    return found;
  }

  private async list(): Promise<ImageNames> {
    const all = await this.engine.call((docker) => docker.listImages({ all: true, digests: true }));
    return new Map(
      all.map(({ Id, RepoTags, RepoDigests }) => [Id, [...(RepoTags ?? []), ...(RepoDigests ?? [])]]),
    );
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

  /** Gives the cause if the pull fails. A late failure comes inside a stream whose status was 200. */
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
