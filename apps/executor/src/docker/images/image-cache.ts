import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import { coalesced, ifMissing, Settings, writeAtomically } from '@reprise/platform';
import { WorkFolder } from '../../config/work-folder';
import { Engine, statusOf } from '../engine/engine';

interface CachedImage {
  id: string;
  bytes: number;
  /** The tags and digests that the image came with. */
  names: string[];
}

const namesOf = ({ RepoTags, RepoDigests }: ImageInspectInfo): string[] => [
  ...(RepoTags ?? []),
  ...(RepoDigests ?? []),
];

/** The images that this executor pulled or loaded. No others are ever removed. The least recently used go first. */
@Injectable()
export class ImageCache implements OnModuleInit {
  /** By identity, in the order of last use. */
  private cached = new Map<string, CachedImage>();
  private readonly users = new Map<string, number>();
  private readonly removals = new Map<string, Promise<unknown>>();
  private readonly limit: number;
  private readonly file: string;
  private readonly save = coalesced(() => writeAtomically(this.file, JSON.stringify([...this.cached])));

  /** Brings the images within their limit, as far as those that are not in use allow. */
  readonly trim = coalesced(async (): Promise<void> => {
    let total = [...this.cached.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [identity, image] of [...this.cached]) {
      if (total <= this.limit) return;
      if (this.users.has(identity)) continue;
      const removal = this.remove(image).finally(() => this.removals.delete(identity));
      this.removals.set(identity, removal);
      if (!(await removal)) continue;
      total -= image.bytes;
      this.cached.delete(identity);
      await this.save();
    }
  });

  constructor(
    private readonly engine: Engine,
    workFolder: WorkFolder,
    settings: Settings,
  ) {
    this.limit = settings.bytes('REPRISE_IMAGE_CACHE_BYTES', 50 * 2 ** 30);
    this.file = path.join(workFolder.root, 'images.json');
  }

  async onModuleInit(): Promise<void> {
    const saved = await fs.readFile(this.file, 'utf8').catch(ifMissing);
    this.cached = new Map(JSON.parse(saved ?? '[]') as [string, CachedImage][]);
  }

  /** Keeps an image from being removed, until the function that this gives is called. */
  async hold(identity: string): Promise<() => void> {
    this.users.set(identity, (this.users.get(identity) ?? 0) + 1);
    const image = this.cached.get(identity);
    if (image && this.cached.delete(identity)) this.cached.set(identity, image);
    await this.removals.get(identity)?.catch(() => undefined);
    return () => {
      const others = (this.users.get(identity) ?? 1) - 1;
      if (others > 0) this.users.set(identity, others);
      else this.users.delete(identity);
    };
  }

  /** Whether it was this executor that gave the image this tag or digest. */
  hasBrought(identity: string, name: string): boolean {
    return this.cached.get(identity)?.names.includes(name) ?? false;
  }

  /** Notes an image that has just been pulled or loaded. `before` has the ids that the engine had already. */
  async add(identity: string, found: ImageInspectInfo, before: ImageNames): Promise<void> {
    const earlier = before.get(found.Id);
    const known = this.cached.get(identity);
    if (earlier && known?.id !== found.Id) return;
    const names = namesOf(found).filter((name) => !earlier?.includes(name) || known?.names.includes(name));
    this.cached.set(identity, { id: found.Id, bytes: await this.diskSpaceOf(found), names });
    await this.save();
  }

  /** The containerd store keeps layers both as they came and unpacked. Only its list of images counts both. */
  private async diskSpaceOf({ Id, Size }: ImageInspectInfo): Promise<number> {
    if (!this.engine.usesContainerd) return Size;
    const all = await this.engine.call((docker) => docker.listImages({ all: true }));
    return all.find((image) => image.Id === Id)?.Size ?? Size;
  }

  /** Says whether the image has left the cache. An image that somebody has tagged since leaves it, but stays on the engine. */
  private async remove({ id, names }: CachedImage): Promise<boolean> {
    const found = await this.engine.unless([404], (docker) => docker.getImage(id).inspect());
    if (!found || namesOf(found).some((name) => !names.includes(name))) return true;
    try {
      for (const name of [...namesOf(found), id])
        await this.engine.unless([404], (docker) => docker.getImage(name).remove({ noprune: true }));
      return true;
    } catch (error) {
      // Somebody else's container uses the image, or another image is built on it.
      if (statusOf(error) === 409) return false;
      throw error;
    }
  }
}

/** The tags and digests of each image on an engine, by its id. */
export type ImageNames = Map<string, string[]>;
