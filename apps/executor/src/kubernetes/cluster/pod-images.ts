import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { declarationIn, MAX_MANIFEST_BYTES } from '@reprise/batchx';
import type { FoundManifest, ImageAnswer } from '@reprise/contracts';
import { isObject, type Image, type PullPolicy, type RegistryCredentials } from '@reprise/domain';
import { Registries, RegistryError, type RegistryImage } from '@reprise/registries';
import { answerFromRegistry, checkReference } from '../../runtime/image-answers';
import type { ImageService } from '../../runtime/runtime';
import { PodSettings } from '../pods/pod-settings';

const MAX_IMAGES = 1000;
/** Registries limit how often they are asked, and a user may send many requests in a row. */
const TAG_MS = 60_000;

/** Answers questions about images from their registries. The nodes pull the layers, and the executor never has them. */
@Injectable()
export class PodImages implements ImageService {
  /** Only what the executor's own credentials have found, because these answers go to every user. */
  private readonly recent = new LRUCache<string, ImageAnswer>({ max: MAX_IMAGES, ttl: TAG_MS });
  /** By a reference with a digest. Only jobs read these, and a job's user has been shown to have access. */
  private readonly described = new LRUCache<string, RegistryImage>({ max: MAX_IMAGES });

  constructor(
    private readonly registries: Registries,
    private readonly settings: PodSettings,
  ) {}

  async resolve(reference: string, pull: PullPolicy): Promise<ImageAnswer> {
    checkReference(reference);
    const known = pull === 'always' ? undefined : this.recent.get(reference);
    if (known || pull === 'never') return known ?? { missing: 'on Kubernetes, only a registry can be asked' };
    const answer = await this.lookUp(reference);
    if ('image' in answer) this.recent.set(reference, answer);
    else this.recent.delete(reference);
    return answer;
  }

  lookUp(text: string, login?: RegistryCredentials): Promise<ImageAnswer> {
    return answerFromRegistry(text, async (reference) => {
      const found = await this.registries.resolve(reference, this.settings.platform, login);
      this.described.set(found.image.pullable, found);
      return found;
    });
  }

  share(): Promise<null> {
    return Promise.resolve(null);
  }

  /** Reads a manifest that is in a label. One in a file is left to an executor that has the image's layers. */
  async readManifest(image: Image, pull?: { login?: RegistryCredentials }): Promise<FoundManifest | null> {
    if (image.pullable === undefined || !(pull ?? this.described.has(image.pullable))) return null;
    const { facts } = await this.describe(image, pull?.login);
    const labels = isObject(facts.config.Labels) ? Object.entries(facts.config.Labels) : [];
    const { format, inline } = declarationIn({
      os: facts.os,
      labels: Object.fromEntries(
        labels.filter((label): label is [string, string] => typeof label[1] === 'string'),
      ),
      history: [],
    });
    if (!inline || Buffer.byteLength(inline.text) > MAX_MANIFEST_BYTES) return null;
    return { source: `label ${inline.label}`, format, base64: Buffer.from(inline.text).toString('base64') };
  }

  /**
   * The image's configuration, and the digest of the one platform's manifest that has exactly this content. The
   * digest that an engine has recorded may be that of an index.
   */
  async describe({ identity, pullable }: Image, login?: RegistryCredentials): Promise<RegistryImage> {
    if (pullable === undefined) throw new RegistryError('no registry has it');
    const found =
      this.described.get(pullable) ??
      (await this.registries.resolve(checkReference(pullable), this.settings.platform, login));
    if (found.image.identity !== identity)
      throw new RegistryError(`its registry has other content for ${this.settings.platform.architecture}`);
    this.described.set(pullable, found);
    return found;
  }
}
