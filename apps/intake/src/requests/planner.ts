import { Injectable } from '@nestjs/common';
import {
  checkOutputMounts,
  checkRunnable,
  checkCommand,
  orThrow,
  planOf,
  type Caller,
  type OutputMountPolicy,
  type Plan,
  type RequestAttributes,
} from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { ImageResolver } from '../images/image-resolver';
import { InputAddresses } from '../mounts/input-addresses';
import { MountResolver } from '../mounts/mount-resolver';

/** Resolves the image and the mounts of a request to content addresses, which gives its plan. */
@Injectable()
export class Planner {
  private readonly policy: OutputMountPolicy;

  constructor(
    private readonly images: ImageResolver,
    private readonly mounts: MountResolver,
    private readonly addresses: InputAddresses,
    settings: Settings,
  ) {
    const setting = 'REPRISE_OUTPUT_MOUNTS';
    this.policy = { setting, allows: settings.choice(setting, 'read-only', 'any') };
  }

  checkDraft(attributes: RequestAttributes): void {
    orThrow(checkOutputMounts(attributes, this.policy));
  }

  async plan(caller: Caller, attributes: RequestAttributes): Promise<Plan> {
    orThrow(checkRunnable(attributes, this.policy));
    // Mounts first: a mistake in them should not wait for an image to be pulled.
    const mounts = await this.mounts.resolve(caller, attributes.mounts);
    const { image, runsByDefault } = await this.images.resolve(caller, attributes.container_image as string);
    orThrow(checkCommand(attributes, runsByDefault));
    // An application's instance is never reused.
    const inputs = attributes.extras?.run?.hosting ? {} : await this.addresses.of(mounts.mounts);
    const plan = planOf(attributes, { image, ...mounts, inputs });
    // An image pull can take longer than garbage collection keeps inputs that no request names.
    await this.mounts.renew(plan.spec);
    return plan;
  }
}
