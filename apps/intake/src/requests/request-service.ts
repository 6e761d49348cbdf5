import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { SecretStore } from '@reprise/access';
import { containerPasses, recordOf } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import {
  IntakeSubjects,
  ObjectCommand,
  ReuseSubjects,
  SaveRequest,
  type Command,
  type Written,
} from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import {
  cancelRequest,
  checkChosenContainer,
  checkMove,
  chooseParent,
  createRequest,
  deleteRequest,
  editRequest,
  inheritPriority,
  invalid,
  orThrow,
  repeatRequest,
  sameJson,
  type Commitment,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Logger, messageOf } from '@reprise/platform';
import { Limits } from '@reprise/limits';
import { loadNewOwner, loadOwner } from '../accounts/owners';
import { WorkLimits } from '../accounts/work-limits';
import { checkRequestLimits } from './request-limits';
import { QueueLimit } from './queue-limit';
import { Dependencies } from './dependencies';
import { Planner } from './planner';
import { checkSize, readSubmission, type Submission } from './submission';

/** How long a reply waits for reuse to assign a container. After that the request is still safe, and reuse catches up. */
const REUSE_TIMEOUT_MS = 5000;

/**
 * Creates and changes requests. It answers the gateway and the orchestrator over NATS, and is also a
 * provider, which intake's other front doors call directly.
 */
@Controller()
export class RequestService {
  constructor(
    private readonly decider: Decider,
    private readonly planner: Planner,
    private readonly dependencies: Dependencies,
    private readonly blocks: BlockStore,
    private readonly secrets: SecretStore,
    private readonly limits: Limits,
    private readonly queueLimit: QueueLimit,
    private readonly workLimits: WorkLimits,
    private readonly bus: Bus,
    private readonly log: Logger,
  ) {}

  @MessagePattern(IntakeSubjects.saveRequest)
  async save(@Payload() command: SaveRequest): Promise<Written> {
    const submission = await readSubmission(command, this.blocks, this.secrets);
    const written =
      command.uuid === undefined
        ? await this.create(command, submission)
        : await this.update(command, command.uuid, submission);
    const draft = command.uuid === undefined && submission.state !== 'Committed' && !command.satisfy;
    return draft ? written : this.awaitReuse(command, written);
  }

  @MessagePattern(IntakeSubjects.cancelRequest)
  async cancel(@Payload() command: ObjectCommand): Promise<Written> {
    return this.awaitReuse(command, await this.decider.change(command, 'request', cancelRequest));
  }

  @MessagePattern(IntakeSubjects.deleteRequest)
  async delete(@Payload() command: ObjectCommand): Promise<Written> {
    return this.awaitReuse(command, await this.decider.change(command, 'request', deleteRequest));
  }

  /** Asks reuse to settle the request now, so that the reply can show its container or its result. */
  async awaitReuse({ id, correlation, caller }: Command, written: Written): Promise<Written> {
    try {
      return await this.bus.ask(
        ReuseSubjects.settle,
        { id, correlation, caller, ...written },
        REUSE_TIMEOUT_MS,
      );
    } catch (error) {
      this.log.warn('Replying before reuse has settled the request', {
        request: written.uuid,
        correlation,
        cause: messageOf(error),
      });
      return written;
    }
  }

  private create(command: SaveRequest, submission: Submission): Promise<Written> {
    const { caller, idempotencyKey: key } = command;
    const { attributes } = submission;
    const createAndEdit = async (transaction: Transaction, uuid: string): Promise<void> => {
      const decision = createRequest({
        caller,
        attributes,
        owner: await loadOwner(transaction, caller, attributes.owner_uuid),
        parent: await transaction.load('container', attributes.requesting_container_uuid),
        submission: key === undefined ? null : submission.digest(),
      });
      const request = transaction.record('request', uuid, decision);
      await this.edit(transaction, command, request, { ...submission, attributes: {} });
    };
    if (key === undefined) return this.decider.create(command, 'request', createAndEdit);

    const uuid = this.decider.uuidFrom('request', `${caller.user}/${key}`);
    return this.decider.handle(command, async (transaction) => {
      const earlier = await transaction.load('request', uuid);
      if (earlier) transaction.record('request', uuid, repeatRequest(earlier, submission.digest()));
      else await createAndEdit(transaction, uuid);
      return uuid;
    });
  }

  private update(command: SaveRequest, uuid: string, submission: Submission): Promise<Written> {
    const { caller } = command;
    return this.decider.handle(command, async (transaction) => {
      const request = await readable(transaction, caller, 'request', uuid);
      checkReadOnly(request, submission.readOnly);
      const attributes = { ...submission.attributes };
      orThrow(
        checkMove(caller, request, await loadNewOwner(transaction, caller, request, attributes.owner_uuid)),
      );
      const present = request.attributes.requesting_container_uuid;
      const { requesting_container_uuid: wanted = present } = attributes;
      attributes.requesting_container_uuid =
        wanted === present
          ? present
          : orThrow(chooseParent(caller, present, wanted, await transaction.load('container', wanted)));
      await this.edit(transaction, command, request, { ...submission, attributes });
      return uuid;
    });
  }

  /** Checks the limits, resolves the request if it is being committed or previewed, and records the edit. */
  private async edit(
    transaction: Transaction,
    command: SaveRequest,
    request: Request,
    submission: Submission,
  ): Promise<void> {
    const { attributes, state, container } = submission;
    const next = { ...request.attributes, ...attributes };
    const draft = request.status === 'Uncommitted';
    if (draft) checkRequestLimits(this.limits, next, submission.secrets);
    checkSize(next);
    if (draft) this.planner.checkDraft(next);

    const parent = draft ? await transaction.load('container', next.requesting_container_uuid) : undefined;
    const priority = inheritPriority(submission.priority, parent);
    let resolved: Commitment | undefined;
    if (draft && state === 'Committed' && typeof priority === 'number') {
      const requester = { user: request.user, attributes: next };
      await this.workLimits.checkPriority(requester, priority);
      await this.queueLimit.check(request.user);
      resolved = await this.planner.prepare(command.caller, next);
      await this.workLimits.checkResources(requester, 'plan' in resolved ? resolved.plan : null);
      // Nothing can wait for a request that is only now being created.
      if (command.uuid !== undefined && 'wait' in resolved)
        await this.dependencies.refuseCycle(transaction, request.uuid, next);
    } else if (draft && state !== 'Committed' && command.satisfy) {
      resolved = { plan: await this.planner.plan(command.caller, next) };
    }
    const decision = editRequest(request, { attributes, state, priority, container, ...resolved });
    const edited = transaction.record('request', request.uuid, decision);
    if (request.status === 'Committed') await this.workLimits.checkEdit(request, edited);

    if (edited.chosen && edited.chosen !== request.chosen) {
      const choice = { uuid: edited.chosen, container: await transaction.load('container', edited.chosen) };
      orThrow(checkChosenContainer(edited, { ...choice, caller: command.caller }, containerPasses));
    }
    if (draft && submission.secrets) await this.secrets.keep(request.uuid, submission.secrets);
  }
}

/** A client may send back the attributes that the system sets, but only unchanged. */
function checkReadOnly(request: Request, sent: Record<string, unknown>): void {
  const record = recordOf('request', request);
  for (const [field, value] of Object.entries(sent)) {
    if (!sameJson(record[field], value)) throw invalid(field, 'is set by the system, and cannot be changed');
  }
}
