import path from 'node:path';
import { Injectable } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import type { ImageAnswer } from '@reprise/contracts';
import { describePull, type Image, type PullPolicy, type RegistryCredentials } from '@reprise/domain';
import { parseManifest, type FileTree } from '@reprise/manifests';
import { sleep, type Teardown } from '@reprise/platform';
import {
  formatReference,
  mayBeImageId,
  Registries,
  RegistryError,
  RegistryOutage,
  type Platform,
  type Reference,
  type RegistryImage,
} from '@reprise/registries';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { answerFromRegistry, checkReference } from '../../runtime/image-answers';
import type { LocalImage } from '../../runtime/local-image';
import type { SandboxContext } from '../../runtime/sandbox';
import { Engine } from '../engine/engine';
import { loadArchive } from './archive-loader';
import { identify } from './identify';
import { ImageCache, type ImageNames } from './image-cache';
import { ImageIds } from './image-ids';
import { digestFor, namesRegistry, tagFor } from './image-names';
import { ImagePuller, type PullOptions } from './image-puller';

/** The pauses between a job's attempts to pull from a registry that is failing. */
const RETRY_SECONDS = [2, 10, 30, 60];

/** What a job gives for fetching its image. */
type Sources = Pick<SandboxContext, 'inputs' | 'requestImage' | 'requestLogin' | 'reportActivity' | 'signal'>;

const isIdOf = ({ Id }: { Id: string }, text: string): boolean =>
  mayBeImageId(text) && Id.replace('sha256:', '').startsWith(text.replace('sha256:', ''));

/** The images on this executor's engine. */
@Injectable()
export class Images {
  /** The engine's id for each identity that has been looked for. */
  private readonly ids = new Map<string, string>();
  /** Jobs that arrive together fetch an image once, unless their sources differ: another user's may be slow. */
  private readonly fetches = new KeyedMutex();
  private platform: Platform | undefined;
  /** By the engine's id, what the registry says of each image that the engine cannot describe. */
  private readonly described = new Map<string, RegistryImage>();

  constructor(
    private readonly engine: Engine,
    private readonly cache: ImageCache,
    private readonly recordedIds: ImageIds,
    private readonly puller: ImagePuller,
    private readonly registries: Registries,
  ) {}

  /** Only this pulls by tag, and never with a user's credentials. So a tag on the engine means the same for all users. */
  async resolve(
    text: string,
    pull: PullPolicy,
    onProgress?: PullOptions['onProgress'],
  ): Promise<ImageAnswer> {
    const present = await this.findByName(text);
    if (pull === 'never' || (present && pull === 'missing')) return this.answerWith(present, text);
    if (present) {
      const reference = checkReference(text);
      const tag = tagFor(present, reference);
      // A digest or an id means the same content for ever.
      if (tag === undefined) return this.answerWith(present, text);
      // The tag is the operator's, and no user may move it.
      if (!this.cache.hasBrought(identify(present), tag)) return this.lookUp(text);
    }
    return answerFromRegistry(text, async (reference) => {
      const before = await this.list();
      await this.pull(reference, { onProgress });
      const found = await this.findByName(text);
      if (found) await this.cache.add(identify(found), found, before);
      return this.answerWith(found, text);
    });
  }

  lookUp(text: string, login?: RegistryCredentials): Promise<ImageAnswer> {
    return answerFromRegistry(text, (reference) => this.askRegistry(reference, login));
  }

  /** Pulls an image that has a `pullable`, unless the engine has that already. */
  async pullByDigest(image: Image, options: PullOptions): Promise<ImageInspectInfo | undefined> {
    const present = await this.find(image, [image.pullable]);
    if (present || image.pullable === undefined) return present;
    const before = await this.list();
    await this.pull(checkReference(image.pullable), options);
    const found = await this.find(image, [image.pullable]);
    if (!found) throw new RegistryError('the registry gave other content');
    await this.cache.add(image.identity, found, before);
    return found;
  }

  /** Finds, or fetches, exactly this content, and keeps it until `teardown`. The engine's ids are hints, and each is checked. */
  async ensure(image: Image, sources: Sources, teardown: Teardown): Promise<LocalImage> {
    teardown.defer(await this.cache.hold(image.identity));
    const key = [image.identity, image.archive, image.pullable].join();
    const found =
      (await this.findByHints(image)) ?? (await this.fetches.run(key, () => this.fetch(image, sources)));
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

  /** Also looks through all of the engine's images, because each engine may have another id for the same content. */
  async search(image: Image): Promise<ImageInspectInfo | undefined> {
    return (await this.findByHints(image)) ?? this.find(image, [...(await this.list()).keys()]);
  }

  /** The engine cannot save an image for which it has skipped a layer. */
  canSave({ Id }: ImageInspectInfo): boolean {
    return !this.described.has(Id);
  }

  private async answerWith(found: ImageInspectInfo | undefined, text: string): Promise<ImageAnswer> {
    if (!found) return { missing: 'the engine does not have it' };
    const [identity, id] = [
      identify(found),
      this.described.get(found.Id)?.image.id ?? (await this.recordedIds.recordedId(found)),
    ];
    // Podman and the containerd store give a digest to every image, also to one that no registry has.
    const RepoDigests = (found.RepoDigests ?? []).filter(
      (name) =>
        !(this.engine.isPodman || this.engine.usesContainerd) ||
        namesRegistry(name) ||
        this.cache.hasBrought(identity, name),
    );
    const isId = isIdOf(found, text) || isIdOf({ Id: id }, text);
    const pullable = isId ? RepoDigests[0] : digestFor({ ...found, RepoDigests }, checkReference(text));
    return {
      image: { identity, id, pullable },
      runsByDefault: Boolean(found.Config.Cmd?.length || found.Config.Entrypoint?.length),
    };
  }

  /** Tries the image's archive, then its registry, then an executor that has the image. */
  private async fetch(image: Image, sources: Sources): Promise<ImageInspectInfo> {
    const before = await this.list();
    const present = (await this.findByHints(image)) ?? (await this.find(image, [...before.keys()]));
    if (present) return present;

    const load = async (tree: FileTree): Promise<ImageInspectInfo> => {
      const loaded = await this.find(image, [
        await loadArchive(this.engine, sources.inputs, tree, image.identity),
      ]);
      if (!loaded) throw new Error(`The engine made another image than ${image.id} of its archive.`);
      await this.cache.add(image.identity, loaded, before);
      return loaded;
    };
    const found = image.archive
      ? await load(await sources.inputs.tree(image.archive))
      : await this.pullOrBorrow(image, sources, load);
    await this.cache.trim();
    return found;
  }

  private async pullOrBorrow(
    image: Image,
    { requestLogin, requestImage, reportActivity, signal }: Sources,
    load: (tree: FileTree) => Promise<ImageInspectInfo>,
  ): Promise<ImageInspectInfo> {
    const [name = ''] = image.pullable?.split('@') ?? [];
    const onProgress: PullOptions['onProgress'] = (progress) => reportActivity(describePull(name, progress));
    for (let attempt = 0; ; attempt++) {
      let failure: Error | undefined;
      try {
        if (image.pullable) reportActivity(`Pulling ${name}`);
        const pulled = await this.pullByDigest(image, { login: await requestLogin(), onProgress, signal });
        if (pulled) return pulled;
      } catch (error) {
        if (!(error instanceof RegistryError || error instanceof RegistryOutage)) throw error;
        failure = error;
      } finally {
        reportActivity(null);
      }
      const shared = await requestImage();
      if (shared) return load(parseManifest(shared.manifest));

      const why = failure?.message ?? 'no registry has it';
      const seconds = failure instanceof RegistryOutage ? RETRY_SECONDS[attempt] : undefined;
      if (seconds === undefined)
        throw new Error(`The image ${image.id} is on no executor that answers, and ${why}`);
      reportActivity(`Waiting to pull ${name} again, because ${why}`);
      await sleep(seconds * 1000, signal);
      signal.throwIfAborted();
    }
  }

  /** By a tag, a digest, an id or the start of one. */
  private async findByName(text: string): Promise<ImageInspectInfo | undefined> {
    const reference = checkReference(text);
    const found = await this.inspect(text);
    if (!found) return this.complete(await this.recordedIds.search(text));
    if (reference.digest || tagFor(found, reference) || isIdOf(found, text)) return found;
    const exact = await this.inspect(formatReference(reference));
    return exact && tagFor(exact, reference) ? exact : undefined;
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

  private async inspect(reference: string): Promise<ImageInspectInfo | undefined> {
    return this.complete(await this.inspectOnEngine(reference));
  }

  private inspectOnEngine(reference: string): Promise<ImageInspectInfo | undefined> {
    return this.engine.unless([400, 404], (docker) => docker.getImage(reference).inspect());
  }

  /**
   * The containerd store skips a layer that it has unpacked from other bytes, as after a `docker load`. It runs such
   * an image, but shows no platform, layers or configuration. All such images would then have one identity.
   */
  private complete(found: ImageInspectInfo | undefined): ImageInspectInfo | undefined {
    if (!found || found.Os) return found;
    const { os, architecture, layers, config } = this.described.get(found.Id)?.facts ?? {};
    if (!os || !architecture) return undefined;
    const RootFS = { Type: 'layers', Layers: layers };
    return {
      ...found,
      Os: os,
      Architecture: architecture,
      RootFS,
      Config: config as ImageInspectInfo['Config'],
    };
  }

  private async pull(reference: Reference, options: PullOptions): Promise<void> {
    await this.puller.pull(reference, options);
    const found = await this.inspectOnEngine(formatReference(reference));
    if (!found || this.complete(found)) return;
    // On that store, an image's id is the digest of what was pulled.
    this.described.set(found.Id, await this.askRegistry({ ...reference, digest: found.Id }, options.login));
  }

  private async askRegistry(reference: Reference, login?: RegistryCredentials): Promise<RegistryImage> {
    this.platform ??= await this.engine.call(async (docker) => {
      const { Os, Arch } = await docker.version();
      return { os: Os, architecture: Arch };
    });
    return this.registries.resolve(reference, this.platform, login);
  }
}
