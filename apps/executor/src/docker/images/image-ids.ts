import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { ImageInspectInfo } from 'dockerode';
import { coalesced, ifMissing, within, writeAtomically } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { WorkFolder } from '../../config/work-folder';
import { Engine } from '../engine/engine';
import { configDigestOf } from './config-digest';
import { identify } from './identify';

/** Less than intake waits for an executor's answer. */
const PATIENCE_MS = 10_000;
const MAX_REMEMBERED = 10_000;
/** An id, or enough of its start to be worth a search. */
const ID = /^(?:sha256:)?([0-9a-f]{12,64})$/;

/**
 * The id that Reprise records for an image is the digest of its configuration. That is the engine's own id on Podman
 * and on Docker's classic store. The containerd store goes by the digest of a manifest, which differs with how the
 * image came. There, each image's configuration is read once, and its digest is remembered.
 */
@Injectable()
export class ImageIds implements OnModuleInit {
  /** The recorded id for each of the engine's. */
  private known = new Map<string, string>();
  private readonly readings = new KeyedMutex();
  private readonly file: string;
  private readonly save = coalesced(() =>
    writeAtomically(this.file, JSON.stringify([...this.known].slice(-MAX_REMEMBERED))),
  );

  constructor(
    private readonly engine: Engine,
    workFolder: WorkFolder,
  ) {
    this.file = path.join(workFolder.root, 'image-ids.json');
  }

  async onModuleInit(): Promise<void> {
    const saved = await fs.readFile(this.file, 'utf8').catch(ifMissing);
    this.known = new Map(JSON.parse(saved ?? '[]') as [string, string][]);
  }

  /** The engine's own id will do for an image that cannot be read, or not in time. The reading then goes on. */
  async recordedId(found: ImageInspectInfo): Promise<string> {
    if (!this.engine.usesContainerd) return found.Id;
    return this.known.get(found.Id) ?? (await within(PATIENCE_MS, this.read(found))) ?? found.Id;
  }

  /**
   * The image with a recorded id that the engine itself does not know.
   * @param identity The image's, if known. It spares reading other images.
   */
  async search(id: string, identity?: string): Promise<ImageInspectInfo | undefined> {
    const [, digits] = ID.exec(id) ?? [];
    if (!this.engine.usesContainerd || !digits) return undefined;
    const isMeant = (recorded: string): boolean => recorded.startsWith(`sha256:${digits}`);
    const known = [...this.known].filter(([, recorded]) => isMeant(recorded)).map(([own]) => own);
    const matching = async (ids: string[]): Promise<ImageInspectInfo | undefined> => {
      for (const own of ids) {
        const found = await this.engine.unless([404], (docker) => docker.getImage(own).inspect());
        if (!found || (identity !== undefined && identify(found) !== identity)) continue;
        if (isMeant((await this.read(found)) ?? '')) return found;
      }
      return undefined;
    };
    return (await matching(known)) ?? matching(await this.unread());
  }

  /** The smallest first, because reading takes time in proportion to the size. */
  private async unread(): Promise<string[]> {
    const all = await this.engine.call((docker) => docker.listImages());
    return all
      .filter(({ Id }) => !this.known.has(Id))
      .sort((a, b) => a.Size - b.Size)
      .map(({ Id }) => Id);
  }

  private read(found: ImageInspectInfo): Promise<string | undefined> {
    return this.readings.run(found.Id, async () => {
      if (this.known.has(found.Id)) return this.known.get(found.Id);
      const digest = await configDigestOf(this.engine, found);
      if (digest === undefined) return undefined;
      this.known.set(found.Id, digest);
      await this.save();
      return digest;
    });
  }
}
