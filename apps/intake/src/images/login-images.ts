import { Injectable } from '@nestjs/common';
import { PrivateImages, RegistryLogins, type RegistryLogin } from '@reprise/access';
import type { ImageAnswer } from '@reprise/contracts';
import type { Image } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { formatReference, isImageId, type Reference } from '@reprise/registries';
import { ExecutorImages } from './executor-images';
import type { ResolvedImage } from './image-collections';

/**
 * Resolves references with a user's login. What a tag means is remembered for that user alone, and the image is pulled
 * later, by digest. So nothing that a registry tells one user changes a name for another.
 */
@Injectable()
export class LoginImages {
  private readonly recheckMs: number;

  constructor(
    private readonly logins: RegistryLogins,
    private readonly privateImages: PrivateImages,
    private readonly executors: ExecutorImages,
    settings: Settings,
  ) {
    this.recheckMs = settings.number('REPRISE_REGISTRY_RECHECK_SECONDS', 3600) * 1000;
  }

  /** What the text meant when the user last resolved it, if the registry still lets the user read that. */
  async remembered(user: string, text: string, reference: Reference): Promise<ResolvedImage | undefined> {
    const name = isImageId(text) ? text.replace(/^(sha256:)?/, 'sha256:') : formatReference(reference);
    const found = await this.logins.findGrant(user, name);
    if (!found) return undefined;
    const { image, runsByDefault, checkedAt } = found.grant;
    if (Date.now() - checkedAt >= this.recheckMs) {
      if ('missing' in (await this.executors.lookUp(image.pullable, found.login.credentials)))
        return undefined;
      await this.logins.grant(found.login, [name], { ...found.grant, checkedAt: Date.now() });
    }
    return { image, runsByDefault };
  }

  /** Asks the registry. Undefined if the user has no login for it. */
  async lookUp(user: string, text: string, reference: Reference): Promise<ImageAnswer | undefined> {
    const login = isImageId(text) ? undefined : await this.logins.find(user, reference.registry);
    const answer = login && (await this.executors.lookUp(text, login.credentials));
    return login && answer && 'image' in answer ? this.grant(login, text, reference, answer) : answer;
  }

  private async grant(
    login: RegistryLogin,
    text: string,
    reference: Reference,
    { image: { identity, id, pullable = text }, runsByDefault }: ResolvedImage,
  ): Promise<ResolvedImage> {
    const image = { identity, id, pullable, login: true } as const;
    if (!(await this.privateImages.has(identity)) && !(await this.isOpen(image, text)))
      await this.privateImages.add(identity);
    // With the containerd store, an image's id is the digest of its manifest.
    const names = [formatReference(reference), pullable, id, pullable.replace(/.*@/, '')];
    await this.logins.grant(login, names, { image, runsByDefault, checkedAt: Date.now() });
    return { image, runsByDefault };
  }

  /** Whether all users can have the image already. Nobody takes it from them by putting a copy behind a login. */
  private async isOpen(image: Image & { pullable: string }, text: string): Promise<boolean> {
    if (await this.executors.findContent(image, text)) return true;
    const answer = await this.executors.lookUp(image.pullable).catch(() => undefined);
    return answer !== undefined && 'image' in answer;
  }
}
