import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import { coalesced, ifMissing, Settings, writeAtomically } from '@reprise/platform';
import { Engine, statusOf } from '../engine/engine';
import { Site } from '../site/site';

interface Brought {
  id: string;
  bytes: number;
  /** The tags and digests that it came with. */
  names: string[];
}

const namesOf = ({ RepoTags, RepoDigests }: ImageInspectInfo): string[] => [
  ...(RepoTags ?? []),
  ...(RepoDigests ?? []),
];

/** The images that this executor brought to its engine. Only those are ever removed, the least recently used first. */
@Injectable()
export class ImageCache implements OnModuleInit {
  /** By identity, in the order of last use. */
  private brought = new Map<string, Brought>();
  private readonly users = new Map<string, number>();
  private readonly removals = new Map<string, Promise<unknown>>();
  private readonly limit: number;
  private readonly file: string;
  private readonly save = coalesced(() => writeAtomically(this.file, JSON.stringify([...this.brought])));

  /** Brings the images within their limit, as far as those that are not in use allow. */
  readonly trim = coalesced(async (): Promise<void> => {
    let total = [...this.brought.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [identity, image] of [...this.brought]) {
      if (total <= this.limit) return;
      if (this.users.has(identity)) continue;
      const removal = this.remove(image).finally(() => this.removals.delete(identity));
      this.removals.set(identity, removal);
      if (!(await removal)) continue;
      total -= image.bytes;
      this.brought.delete(identity);
      await this.save();
    }
  });

  constructor(
    private readonly engine: Engine,
    site: Site,
    settings: Settings,
  ) {
    this.limit = settings.bytes('REPRISE_IMAGE_CACHE_BYTES', 50 * 2 ** 30);
    this.file = path.join(site.root, 'images.json');
  }

  async onModuleInit(): Promise<void> {
    const saved = await fs.readFile(this.file, 'utf8').catch(ifMissing);
    this.brought = new Map(JSON.parse(saved ?? '[]') as [string, Brought][]);
  }

  /** Keeps an image from being removed, from when this resolves until what it gives is called. */
  async hold(identity: string): Promise<() => void> {
    this.users.set(identity, (this.users.get(identity) ?? 0) + 1);
    const image = this.brought.get(identity);
    if (image && this.brought.delete(identity)) this.brought.set(identity, image);
    await this.removals.get(identity)?.catch(() => undefined);
    return () => {
      const others = (this.users.get(identity) ?? 1) - 1;
      if (others > 0) this.users.set(identity, others);
      else this.users.delete(identity);
    };
  }

  /** Notes an image that has just been pulled or loaded. `before` has the ids that the engine had already. */
  async admit(identity: string, found: ImageInspectInfo, before: ImageNames): Promise<void> {
    const earlier = before.get(found.Id);
    const known = this.brought.get(identity);
    if (earlier && known?.id !== found.Id) return;
    const names = namesOf(found).filter((name) => !earlier?.includes(name) || known?.names.includes(name));
    this.brought.set(identity, { id: found.Id, bytes: found.Size, names });
    await this.save();
  }

  /** Says whether it no longer counts. One that somebody has tagged is theirs, and stays. */
  private async remove({ id, names }: Brought): Promise<boolean> {
    const found = await this.engine.unless([404], (docker) => docker.getImage(id).inspect());
    if (!found || namesOf(found).some((name) => !names.includes(name))) return true;
    try {
      for (const name of [...namesOf(found), id])
        await this.engine.unless([404], (docker) => docker.getImage(name).remove({ noprune: true }));
      return true;
    } catch (error) {
      // A container that is not ours uses it, or an image is built on it.
      if (statusOf(error) === 409) return false;
      throw error;
    }
  }
}

/** The tags and digests of each image on an engine, by its id. */
export type ImageNames = Map<string, string[]>;
