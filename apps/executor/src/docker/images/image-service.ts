import { createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import { Api, pack } from '@reprise/client';
import type { FoundManifest, ImageAnswer, SharedImage } from '@reprise/contracts';
import {
  invalid,
  type Image,
  type PullPolicy,
  type PullProgress,
  type RegistryCredentials,
} from '@reprise/domain';
import { formatManifest } from '@reprise/manifests';
import { Settings } from '@reprise/platform';
import { RegistryError } from '@reprise/registries';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { gatewayUrlOf } from '../../config/settings';
import { WorkFolder } from '../../config/work-folder';
import type { ImageService } from '../../runtime/runtime';
import { Engine } from '../engine/engine';
import { ImageCache } from './image-cache';
import { ImageIds } from './image-ids';
import { Images } from './images';
import { findManifest } from './tool-manifest';

/** How long the gateway may be away during an upload. */
const GIVE_UP_AFTER_MS = 60_000;

/** Answers the services' questions about images from what the engine has, or can pull. */
@Injectable()
export class DockerImageService implements ImageService {
  /** One upload at a time, because each takes the image's size in scratch space. */
  private readonly uploads = new KeyedMutex();
  private readonly gatewayUrl: string;

  constructor(
    private readonly images: Images,
    private readonly cache: ImageCache,
    private readonly recordedIds: ImageIds,
    private readonly engine: Engine,
    private readonly workFolder: WorkFolder,
    settings: Settings,
  ) {
    this.gatewayUrl = gatewayUrlOf(settings);
  }

  resolve(
    reference: string,
    pull: PullPolicy,
    onProgress?: (progress: PullProgress) => void,
  ): Promise<ImageAnswer> {
    return this.images.resolve(reference, pull, onProgress);
  }

  lookUp(reference: string, login?: RegistryCredentials): Promise<ImageAnswer> {
    return this.images.lookUp(reference, login);
  }

  async share(image: Image, token: string): Promise<SharedImage | null> {
    const found = await this.images.search(image);
    return found && this.images.canSave(found)
      ? this.uploads.run('', () => this.upload(found.Id, token))
      : null;
  }

  async readManifest(image: Image, pull?: { login?: RegistryCredentials }): Promise<FoundManifest | null> {
    try {
      if (pull) await this.images.pullByDigest(image, pull);
    } catch (error) {
      throw error instanceof RegistryError
        ? invalid('image', `could not be pulled: ${error.message}`)
        : error;
    }
    const id = (await this.recordedIds.search(image.id, image.identity))?.Id ?? image.id;
    return findManifest(this.engine, this.workFolder.uuid, { ...image, id });
  }

  /** Throws if the engine does not answer. */
  check(): Promise<void> {
    return this.engine.ping();
  }

  /** Brings the images that this executor has pulled or loaded within their limit. */
  trim(): Promise<void> {
    return this.cache.trim();
  }

  private async upload(id: string, token: string): Promise<SharedImage> {
    const source = path.join(this.workFolder.root, 'shared-image.tar');
    try {
      await pipeline(
        await this.engine.call((docker) => docker.getImage(id).get()),
        createWriteStream(source),
      );
      const { size } = await fs.stat(source);
      const { blocks } = new Api(this.gatewayUrl, token, { forMs: GIVE_UP_AFTER_MS });
      return { manifest: formatManifest(await pack(new Map([['image.tar', { source, size }]]), blocks.put)) };
    } finally {
      await fs.rm(source, { force: true });
    }
  }
}
