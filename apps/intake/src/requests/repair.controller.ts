import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Forget, InsightSubjects, ObjectCommand, type Written } from '@reprise/contracts';
import { Decider, loadUser, readable } from '@reprise/decisions';
import {
  forgetContainer,
  inputHashes,
  invalid,
  member,
  rerunRequest,
  storedPartOf,
  type Caller,
  type Plan,
  type RequestAttributes,
} from '@reprise/domain';
import { WorkLimits } from '../accounts/work-limits';
import { RequestService } from './request-service';

/** Withdraws a result from reuse, or runs a request again, when the result is or might be wrong. */
@Controller()
export class RepairController {
  constructor(
    private readonly decider: Decider,
    private readonly requests: RequestService,
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
    private readonly workLimits: WorkLimits,
  ) {}

  @MessagePattern(InsightSubjects.forget)
  forget(@Payload() command: Forget): Promise<Written> {
    const { caller, reason = null } = command;
    return this.decider.change(command, 'container', (container) =>
      forgetContainer(container, caller, reason),
    );
  }

  @MessagePattern(InsightSubjects.rerun)
  async rerun(@Payload() command: ObjectCommand): Promise<Written> {
    const { caller } = command;
    const written = await this.decider.create(command, 'request', async (transaction, uuid) => {
      const original = await readable(transaction, caller, 'request', command.uuid);
      const container = await transaction.load('container', original.container);
      const limits = (await loadUser(transaction, caller.user))?.limits;
      const rerun = transaction.record('request', uuid, rerunRequest(original, container, caller, limits));
      await this.workLimits.checkResources(rerun, rerun.plan);
      await this.checkInputs(caller, rerun.attributes, rerun.plan as Plan);
    });
    return this.requests.awaitReuse(command, written);
  }

  private async checkInputs(caller: Caller, { mounts }: RequestAttributes, { spec }: Plan): Promise<void> {
    for (const [target, mount] of Object.entries(spec.mounts)) {
      const asked = mounts[target] ?? mount;
      const stored = storedPartOf(asked);
      // No collection holds the folder of an `outputs` mount. Whoever may read the request may mount it again.
      const needsCollection = mount.kind === 'collection' && asked.kind !== 'outputs';
      const gone =
        (needsCollection && !(await this.contents.mayRead(caller, mount.portable_data_hash))) ||
        (stored !== undefined && !(await this.blocks.renew(stored)));
      if (gone) throw invalid(member('mounts', target), 'its content is no longer kept');
    }
    for (const hash of inputHashes(spec))
      if (!(await this.blocks.renew(hash))) throw invalid('mounts', `the content ${hash} is no longer kept`);
  }
}
