import { Injectable } from '@nestjs/common';
import { PrivateImages } from '@reprise/access';
import type { ImageAnswer } from '@reprise/contracts';
import { invalid, Refusal, type Image, type PullPolicy } from '@reprise/domain';
import { Batcher } from '@reprise/platform';
import { DOCKER_HUB, isImageId, mayBeImageId, parseReference, type Reference } from '@reprise/registries';
import { ExecutorImages } from './executor-images';
import type { ResolvedImage } from './image-collections';
import { LoginImages } from './login-images';

interface Question {
  user: string;
  text: string;
  reference: Reference;
  pull: PullPolicy;
}

const ASKS_FOR_LOGIN = /\b(401|403|unauthorized|denied|authentication|authorization|credentials)\b/i;

export class ImageNotPresent extends Refusal {
  constructor(text: string) {
    super(
      'invalid',
      `no executor has the image ${JSON.stringify(text)}, and pull is never`,
      'container_image',
    );
  }
}

/** Resolves a Docker reference for one user: to what is open to all, or else to what that user's login opens. */
@Injectable()
export class ReferenceResolver {
  /** Requests that arrive together share one call to an executor. */
  private readonly inspections = new Batcher<Question, ResolvedImage | undefined>(([question]) =>
    this.findOpen(question as Question),
  );
  private readonly fetches = new Batcher<Question, ResolvedImage>(([question]) =>
    this.fetch(question as Question),
  );

  constructor(
    private readonly executors: ExecutorImages,
    private readonly loginImages: LoginImages,
    private readonly privateImages: PrivateImages,
  ) {}

  async resolve(user: string, text: string, policy: PullPolicy): Promise<ResolvedImage> {
    const reference = parseReference(text);
    if (!reference)
      throw invalid('container_image', `${JSON.stringify(text)} is not a Docker image reference`);
    const pull = policy === 'always' && isImageId(text) ? 'missing' : policy;
    const question = { user, text, reference, pull };
    const { image, runsByDefault } =
      (pull === 'always' ? undefined : await this.inspections.add(text, question)) ??
      (await this.fetches.add([user, pull, text].join(' '), question));
    // With no registry in its image, a job cannot pull, whatever the version of its executor.
    return { image: pull === 'never' ? { identity: image.identity, id: image.id } : image, runsByDefault };
  }

  private async findOpen(question: Question): Promise<ResolvedImage | undefined> {
    const found = await this.executors.find(question.text);
    return found && (await this.isOpen(question, found.image)) ? found : undefined;
  }

  /**
   * Whether an engine's answer is enough. For a private image it is not, even after a pull: an engine that has an
   * image takes any registry's word that it has it too. Only a tag of Docker Hub's cannot be made that way.
   */
  private async isOpen({ text, reference }: Question, { identity }: Image): Promise<boolean> {
    const isHubTag = reference.registry === DOCKER_HUB && !reference.digest && !mayBeImageId(text);
    return isHubTag || !(await this.privateImages.has(identity));
  }

  /** For a reference that means no open image on any engine, or that is to be pulled anew. */
  private async fetch(question: Question): Promise<ResolvedImage> {
    const { user, text, reference, pull } = question;
    const remembered =
      pull === 'always' ? undefined : await this.loginImages.remembered(user, text, reference);
    if (pull === 'never') {
      const present = remembered && (await this.executors.findContent(remembered.image));
      if (present) return present;
      throw new ImageNotPresent(text);
    }
    if (remembered) return remembered;

    const withLogin = await this.loginImages.lookUp(user, text, reference);
    if (withLogin && 'image' in withLogin) return withLogin;
    const pulled = await this.pullOpen(question, pull);
    if ('image' in pulled) return pulled;
    throw notPulled(question, pulled.missing, withLogin?.missing);
  }

  /** What an executor gets with its own configuration is open to all. */
  private async pullOpen(question: Question, pull: 'always' | 'missing'): Promise<ImageAnswer> {
    const { user, text } = question;
    const pulled = await this.executors.pull({ reference: text, pull, user });
    if ('missing' in pulled || (await this.isOpen(question, pulled.image))) return pulled;
    const proven = await this.executors.lookUp(text);
    if ('image' in proven) await this.privateImages.open(proven.image.identity);
    return proven;
  }
}

function notPulled(
  { text, reference, pull }: Question,
  cause: string,
  withLogin: string | undefined,
): Refusal {
  const name = JSON.stringify(text);
  const what = pull === 'always' ? `the image ${name}` : `no executor has the image ${name}, and it`;
  const advice = ASKS_FOR_LOGIN.test(cause)
    ? `. If the image is private, store a login: reprise registry login ${reference.registry}`
    : '';
  const why =
    withLogin === undefined
      ? `${cause}${advice}`
      : `with your login for ${reference.registry}, ${withLogin}; without it, ${cause}`;
  return invalid('container_image', `${what} could not be pulled: ${why}`);
}
