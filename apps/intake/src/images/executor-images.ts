import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import {
  addressed,
  ExecutorSubjects,
  PULL_TIMEOUT_MS,
  RegistrySubjects,
  ToolSubjects,
  type FoundManifest,
  type ImageAnswer,
  type PullImage,
} from '@reprise/contracts';
import { Lookups } from '@reprise/decisions';
import {
  hasAbilities,
  invalid,
  isRefusal,
  unavailable,
  type Executor,
  type Image,
  type Refusal,
  type RegistryCredentials,
} from '@reprise/domain';
import type { ResolvedImage } from './image-collections';

const INSPECT_MS = 15_000;
/** Executors may differ in their credentials, so several are tried. Each try is a call to the registry. */
const MAX_TRIES = 5;

const TOO_OLD = 'every executor is too old for that';

/** An executor that has just answered. */
interface Candidate {
  uuid: string;
  hasImage: boolean;
  knowsPolicies: boolean;
}

/** For `.catch`: gives an outage as a value, so that other executors can be tried and its cause is not lost. */
function asOutage(error: unknown): Refusal {
  if (isRefusal(error, 'unavailable')) return error;
  throw error;
}

const knowsPolicies = ({ offer }: Executor): boolean => hasAbilities(offer, ['pull_policy']);

/** Asks executors about images. It does not judge who may have one. */
@Injectable()
export class ExecutorImages {
  constructor(
    private readonly bus: Bus,
    private readonly lookups: Lookups,
  ) {}

  /** What the reference means on an engine. Asks any executor, and then each, in case only one has the image. */
  async find(reference: string): Promise<ResolvedImage | undefined> {
    const first = await this.bus
      .ask(ExecutorSubjects.resolveImage, { reference, pull: false }, INSPECT_MS)
      .catch(asOutage);
    if ('image' in first) return first;
    let outage = isRefusal(first) ? first : undefined;
    for (const { uuid } of await this.lookups.presentExecutors()) {
      const answer = await this.inspect(uuid, reference);
      if ('image' in answer) return answer;
      outage = outage && isRefusal(answer) ? answer : undefined;
    }
    if (outage) throw outage;
    return undefined;
  }

  /** The image as an engine has it, under one of `names` or under one of its own addresses. */
  async findContent(
    { identity, id, pullable }: Image,
    ...names: string[]
  ): Promise<ResolvedImage | undefined> {
    for (const name of new Set([pullable ?? id, id, ...names])) {
      const found = await this.find(name);
      if (found?.image.identity === identity) return found;
    }
    return undefined;
  }

  /** Has an executor pull the image with its own credentials. Under `always`, each that has the tag pulls it anew. */
  async pull(message: PullImage): Promise<ImageAnswer> {
    const { reference, pull } = message;
    const candidates = await this.candidates(reference);
    const able = candidates.filter(({ knowsPolicies }) => knowsPolicies);
    if (able.length === 0) {
      const [any] = candidates;
      if (pull === 'always') throw invalid('pull', `is always, and ${TOO_OLD}`);
      const subject = addressed(ExecutorSubjects.resolveImageOn, any.uuid);
      return this.bus.ask(subject, { reference, pull: true }, PULL_TIMEOUT_MS);
    }
    const ask = ({ uuid }: Candidate): Promise<ImageAnswer> =>
      this.bus.ask(addressed(RegistrySubjects.pullImage, uuid), message, PULL_TIMEOUT_MS);
    const holders = pull === 'always' ? able.filter(({ hasImage }) => hasImage) : [];
    const renewed = await Promise.all(holders.map(ask));
    const others = able.filter((candidate) => !holders.includes(candidate));
    return renewed.find((answer) => 'image' in answer) ?? firstImage(others, ask, renewed[0]);
  }

  /** What the registry says to a user's `login`, which only one executor gets, or else to executors' own credentials. */
  async lookUp(reference: string, login?: RegistryCredentials): Promise<ImageAnswer> {
    const candidates = await this.candidates(reference);
    const able = candidates.filter(({ knowsPolicies }) => knowsPolicies);
    return firstImage(login ? able.slice(0, 1) : able, ({ uuid }) =>
      this.bus.ask(addressed(RegistrySubjects.lookUpImage, uuid), { reference, login }, PULL_TIMEOUT_MS),
    );
  }

  /** Asks each executor in turn, because only one may have the image. If none has, one pulls it. */
  async readManifest(
    image: Image,
    position: number,
    login: RegistryCredentials | undefined,
  ): Promise<FoundManifest | undefined> {
    let outage: Error | undefined;
    let puller: string | undefined;
    for (const executor of await this.lookups.presentExecutors(position)) {
      try {
        const found = await this.bus.ask(addressed(ToolSubjects.readManifest, executor.uuid), { image });
        if (found) return found;
        if (image.pullable && knowsPolicies(executor)) puller ??= executor.uuid;
      } catch (error) {
        if (!isRefusal(error, 'unavailable')) throw error;
        outage = error;
      }
    }
    const pulled =
      puller &&
      (await this.bus.ask(
        addressed(ToolSubjects.readManifest, puller),
        { image, pull: true, login },
        PULL_TIMEOUT_MS,
      ));
    if (!pulled && outage) throw outage;
    return pulled || undefined;
  }

  /** The executors that answer. If none does, this throws the cause. */
  private async candidates(reference: string): Promise<[Candidate, ...Candidate[]]> {
    let outage = unavailable('no executor is connected');
    const asked = (await this.lookups.presentExecutors()).map(async (executor) => {
      const { uuid } = executor;
      const answer = await this.inspect(uuid, reference);
      if (!isRefusal(answer))
        return [{ uuid, hasImage: 'image' in answer, knowsPolicies: knowsPolicies(executor) }];
      outage = answer;
      return [];
    });
    const [first, ...others] = (await Promise.all(asked)).flat();
    if (!first) throw outage;
    return [first, ...others];
  }

  private inspect(executor: string, reference: string): Promise<ImageAnswer | Refusal> {
    return this.bus
      .ask(addressed(ExecutorSubjects.resolveImageOn, executor), { reference, pull: false }, INSPECT_MS)
      .catch(asOutage);
  }
}

/** The first answer that has an image, or else the first that has none. */
async function firstImage(
  candidates: Candidate[],
  ask: (candidate: Candidate) => Promise<ImageAnswer>,
  failure?: ImageAnswer,
): Promise<ImageAnswer> {
  for (const candidate of candidates.slice(0, MAX_TRIES)) {
    const answer = await ask(candidate);
    if ('image' in answer) return answer;
    failure ??= answer;
  }
  return failure ?? { missing: `its registry would have to be asked, and ${TOO_OLD}` };
}
