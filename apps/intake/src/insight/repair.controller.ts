import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Forget, InsightSubjects, ObjectCommand, type Written } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import {
  forbidden,
  inputHashes,
  invalid,
  isLiteral,
  mapValues,
  member,
  Refusal,
  type Caller,
  type Container,
  type Plan,
  type Request,
  type RequestAttributes,
} from '@reprise/domain';
import { parentFor } from '../requests/checks';
import { RequestDesk } from '../requests/request-desk';

/** What to do about a result that is wrong, or might be. */
@Controller()
export class RepairController {
  constructor(
    private readonly decider: Decider,
    private readonly desk: RequestDesk,
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
  ) {}

  @MessagePattern(InsightSubjects.forget)
  forget(@Payload() command: Forget): Promise<Written> {
    const { caller, reason = null } = command;
    return this.decider.handle(command, async (transaction) => {
      const { uuid, runAs, forgotten } = await readable(transaction, caller, 'container', command.uuid);
      if (!caller.admin && runAs !== caller.user)
        throw forbidden('only an administrator, or the user whose request made a container, can withdraw it');
      if (!forgotten)
        transaction.record('container', uuid, [{ type: 'ContainerForgotten', data: { reason } }]);
      return uuid;
    });
  }

  /** Nothing is resolved again: a tag or a collection that has changed since would make it another computation. */
  @MessagePattern(InsightSubjects.rerun)
  async rerun(@Payload() command: ObjectCommand): Promise<Written> {
    const { caller } = command;
    const written = await this.decider.create(command, 'request', async (transaction, uuid) => {
      const original = await readable(transaction, caller, 'request', command.uuid);
      const container = await transaction.load('container', original.container);
      if (!container) throw new Refusal('invalid', `${original.uuid} has had no container to run again`);
      if (container.spec.output === null)
        throw new Refusal('invalid', `${original.uuid} is an instance of an application, which restarts it`);
      const plan = duplicateOf(container, original);
      await this.checkInputs(caller, plan);

      const attributes: RequestAttributes = {
        ...original.attributes,
        ...(original.user !== caller.user && { owner_uuid: caller.user }),
        properties: { ...original.attributes.properties, rerun_of: original.uuid },
        use_existing: false,
        container_count_max: Math.max(original.attributes.container_count_max, 1),
        retry_on: 'infrastructure',
        filters: [],
        expires_at: null,
        requesting_container_uuid: await parentFor(transaction, caller, null, null),
      };
      transaction.record('request', uuid, [
        { type: 'RequestCreated', data: { user: caller.user, attributes, submission: null } },
        {
          type: 'RequestCommitted',
          data: { plan, priority: original.priority || 1 },
        },
      ]);
    });
    return this.desk.settled(command, written);
  }

  private async checkInputs(caller: Caller, { spec }: Plan): Promise<void> {
    if (spec.secrets !== null)
      throw invalid('secret_mounts', 'are not kept, so submit the request again with use_existing: false');
    for (const [target, mount] of Object.entries(spec.mounts)) {
      const gone =
        (mount.kind === 'collection' && !(await this.contents.mayRead(caller, mount.portable_data_hash))) ||
        (isLiteral(mount) && mount.stored !== undefined && !(await this.blocks.renew(mount.stored)));
      if (gone) throw invalid(member('mounts', target), 'its content is no longer kept');
    }
    for (const hash of inputHashes(spec))
      if (!(await this.blocks.renew(hash))) throw invalid('mounts', `the content ${hash} is no longer kept`);
  }
}

/**
 * A container that the request reused has somebody else's partitions and time limit, and may mount the
 * same bytes from somebody else's collections. The duplicate has the request's own.
 */
function duplicateOf(container: Container, { plan }: Request): Plan {
  const { fingerprint, resources } = container;
  const { vcpus, ram, gpus } = resources;
  // An older commit of a range has other bytes than the request's own plan.
  const mounts = mapValues(plan?.spec.mounts ?? container.spec.mounts, (mount, target) =>
    mount.kind === 'git_tree' ? (container.spec.mounts[target] ?? mount) : mount,
  );
  return {
    spec: { ...(plan ?? container).spec, mounts },
    fingerprints: [fingerprint],
    scheduling: (plan ?? container).scheduling,
    resources: { vcpus: [vcpus, vcpus], ram: [ram, ram], gpus: [gpus, gpus] },
  };
}
