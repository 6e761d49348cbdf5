import { createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import { Api, pack } from '@reprise/client';
import type { SharedImage } from '@reprise/contracts';
import type { Image } from '@reprise/domain';
import { formatManifest } from '@reprise/manifests';
import { Batcher } from '@reprise/platform';
import { Engine } from '../engine/engine';
import { Site } from '../site/site';
import { Images } from './images';

const PATIENCE_MS = 60_000;

/** Puts an image of this engine in the block store, for an executor that lacks it. */
@Injectable()
export class Sharing {
  /** One at a time, because each takes the image's size in scratch space. */
  private readonly turns = new Batcher<[string, string], SharedImage>(
    ([order]) => this.upload(...(order as [string, string])),
    1,
  );

  constructor(
    private readonly images: Images,
    private readonly engine: Engine,
    private readonly site: Site,
  ) {}

  /** Null if the engine does not have it either. */
  async share(image: Image, token: string): Promise<SharedImage | null> {
    const found = await this.images.findByHints(image);
    return found ? this.turns.add('', [found.Id, token]) : null;
  }

  private async upload(id: string, token: string): Promise<SharedImage> {
    const source = path.join(this.site.root, 'shared-image.tar');
    try {
      await pipeline(
        await this.engine.call((docker) => docker.getImage(id).get()),
        createWriteStream(source),
      );
      const { size } = await fs.stat(source);
      const { blocks } = new Api(this.site.gatewayUrl, token, { forMs: PATIENCE_MS });
      return { manifest: formatManifest(await pack(new Map([['image.tar', { source, size }]]), blocks.put)) };
    } finally {
      await fs.rm(source, { force: true });
    }
  }
}
