import { Injectable } from '@nestjs/common';
import {
  checkOutputMounts,
  checkRunnable,
  checkCommand,
  checkJobSize,
  inputsOf,
  isDue,
  isRefusal,
  isTemporary,
  orThrow,
  planOf,
  timestampOf,
  type Blockage,
  type Caller,
  type Commitment,
  type FixedInputs,
  type OutputMountPolicy,
  type Plan,
  type PullPolicy,
  type RequestAttributes,
} from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { ImageResolver, type ResolvedImage } from '../images/image-resolver';
import { alternativesTo } from '../mounts/alternatives';
import { InputAddresses } from '../mounts/input-addresses';
import { MountResolver, type MountSources } from '../mounts/mount-resolver';
import { OutputMounts, type OutputOf } from '../mounts/output-mounts';
import { Dependencies } from './dependencies';

/** What the requests of one batch share. */
export interface BatchContext {
  /** Resolves an image reference, once for the whole batch. */
  image?(reference: string, pull?: PullPolicy): Promise<ResolvedImage>;
  /** Resolves collections and git revisions, once for the whole batch. */
  sources?: MountSources;
  /** The batch renews the inputs of all of its requests together, so `prepare` need not. */
  renewsInputs?: boolean;
  /** The UUIDs of the caller's requests that do not exist yet. They count as unfinished. */
  future?: Pick<ReadonlySet<string>, 'has'>;
}

/** Resolves the image and the mounts of a request to content addresses, which gives its plan. */
@Injectable()
export class Planner {
  private readonly policy: OutputMountPolicy;

  constructor(
    private readonly images: ImageResolver,
    private readonly mounts: MountResolver,
    private readonly outputMounts: OutputMounts,
    private readonly dependencies: Dependencies,
    private readonly addresses: InputAddresses,
    settings: Settings,
  ) {
    const setting = 'REPRISE_OUTPUT_MOUNTS';
    this.policy = { setting, allows: settings.choice(setting, 'read-only', 'any') };
  }

  /** What can be checked of a request that is to be committed without resolving anything. */
  checkCommitted(attributes: RequestAttributes): void {
    orThrow(checkRunnable(attributes, this.policy));
  }

  checkDraft(attributes: RequestAttributes): void {
    orThrow(checkOutputMounts(attributes, this.policy));
  }

  /**
   * Checks and resolves a request that is to be committed: its plan, or else its wait. It records nothing, and the
   * result is plain JSON, which may be recorded later.
   */
  async prepare(
    caller: Caller,
    attributes: RequestAttributes,
    batch: BatchContext = {},
  ): Promise<Commitment> {
    const checked = await this.dependencies.check(caller, attributes, batch.future);
    const inputs = await this.fixInputs(caller, attributes, batch);
    if (checked.uuids.length === 0 && !attributes.not_before) {
      const plan = await this.resolvePlan(caller.user, attributes, inputs, this.dependencies.outputOf);
      if (!batch.renewsInputs) await this.mounts.renew(inputsOf(plan.spec));
      return { plan };
    }

    let { blocked } = checked;
    if (checked.progress.remaining === 0 && isDue(attributes, timestampOf(Date.now()))) {
      const ended = await this.endWait(caller.user, attributes, inputs);
      if ('plan' in ended) return ended;
      blocked = ended.blocked;
    }
    if (!batch.renewsInputs) await this.mounts.renew(inputsOf(inputs));
    const dependencies = await this.dependencies.store(checked);
    return { wait: { inputs, dependencies, ...checked.progress }, ...(blocked && { blocked }) };
  }

  /** The plan of a draft that asks which container it would get. The outputs that it mounts have to exist. */
  async plan(caller: Caller, attributes: RequestAttributes): Promise<Plan> {
    await this.dependencies.check(caller, attributes);
    return this.planFrom(caller.user, attributes, await this.fixInputs(caller, attributes));
  }

  /** Checks the attributes, and resolves all but the outputs of other requests. */
  async fixInputs(
    caller: Caller,
    attributes: RequestAttributes,
    batch: BatchContext = {},
  ): Promise<FixedInputs> {
    orThrow(checkRunnable(attributes, this.policy));
    // Mounts first: a mistake in them should not wait for an image to be pulled.
    const mounts = await this.mounts.resolve(caller, attributes.mounts, batch.sources);
    const reference = attributes.container_image as string;
    const { image, runsByDefault } = await (batch.image?.(reference, attributes.pull) ??
      this.images.resolve(caller, reference, attributes.pull));
    orThrow(checkCommand(attributes, runsByDefault));
    return { image, ...mounts };
  }

  /** Adds the outputs of other requests to the inputs. Whoever gives `outputOf` checks that `user` may read them. */
  async planFrom(
    user: string,
    attributes: RequestAttributes,
    inputs: FixedInputs,
    outputOf: OutputOf = this.dependencies.outputOf,
  ): Promise<Plan> {
    const plan = await this.resolvePlan(user, attributes, inputs, outputOf);
    // An image pull can take longer than garbage collection keeps inputs that no request names.
    await this.mounts.renew(inputsOf(plan.spec));
    return plan;
  }

  /** The plan of a request whose dependencies have all succeeded, or why their outputs cannot be mounted. */
  async endWait(
    user: string,
    attributes: RequestAttributes,
    inputs: FixedInputs,
    outputOf?: OutputOf,
  ): Promise<{ plan: Plan } | { blocked: Blockage }> {
    try {
      const plan = await this.planFrom(user, attributes, inputs, outputOf);
      orThrow(checkJobSize(plan));
      return { plan };
    } catch (error) {
      if (!isRefusal(error) || isTemporary(error)) throw error;
      return { blocked: { by: null, reason: `Its inputs could not be mounted: ${error.message}.` } };
    }
  }

  private async resolvePlan(
    user: string,
    attributes: RequestAttributes,
    { image, mounts: fixed, older = {} }: FixedInputs,
    outputOf: OutputOf,
  ): Promise<Plan> {
    const mounts = { ...fixed, ...(await this.outputMounts.resolve(user, attributes.mounts, outputOf)) };
    const alternatives = alternativesTo(mounts, new Map(Object.entries(older)));
    // An application's instance is never reused.
    const inputs = attributes.extras?.run?.hosting ? {} : await this.addresses.of(mounts);
    return planOf(attributes, { image, mounts, alternatives, inputs });
  }
}
