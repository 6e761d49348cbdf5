import { Injectable } from '@nestjs/common';
import { SecretStore } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import {
  ReuseSubjects,
  type Command,
  type ObjectCommand,
  type SaveRequest,
  type Written,
} from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import { cancelRequest, editRequest, invalid, requestDefaults, type Request } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Logger, messageOf } from '@reprise/platform';
import { Limits } from '@reprise/limits';
import { checkMove, userBehind } from '../accounts/ownership';
import { checkAmounts } from '../limits/amounts';
import { Queues } from '../limits/queues';
import { checkChoice, checkEchoes, parentFor } from './checks';
import { Planner } from './planner';
import { checkSize, readSubmission, type Submission } from './submission';

/** A reply waits this long for a container. After that the request is still safe, and reuse catches up. */
const SETTLE_MS = 5000;

/** The one way in for requests, whichever front door they came through. */
@Injectable()
export class RequestDesk {
  constructor(
    private readonly decider: Decider,
    private readonly planner: Planner,
    private readonly blocks: BlockStore,
    private readonly secrets: SecretStore,
    private readonly limits: Limits,
    private readonly queues: Queues,
    private readonly bus: Bus,
    private readonly log: Logger,
  ) {}

  async save(command: SaveRequest): Promise<Written> {
    const submission = await readSubmission(command, this.blocks, this.secrets);
    const written =
      command.uuid === undefined
        ? await this.create(command, submission)
        : await this.update(command, command.uuid, submission);
    const draft = command.uuid === undefined && submission.state !== 'Committed' && !command.satisfy;
    return draft ? written : this.settled(command, written);
  }

  async cancel(command: ObjectCommand): Promise<Written> {
    const written = await this.decider.handle(command, async (transaction) => {
      const request = await readable(transaction, command.caller, 'request', command.uuid);
      return transaction.record('request', request.uuid, cancelRequest(request)).uuid;
    });
    return this.settled(command, written);
  }

  async delete(command: ObjectCommand): Promise<Written> {
    const written = await this.decider.handle(command, async (transaction) => {
      const { uuid } = await readable(transaction, command.caller, 'request', command.uuid);
      return transaction.record('request', uuid, [{ type: 'RequestDeleted', data: {} }]).uuid;
    });
    return this.settled(command, written);
  }

  private create(command: SaveRequest, submission: Submission): Promise<Written> {
    const { caller, idempotencyKey: key } = command;
    const record = async (transaction: Transaction, uuid: string): Promise<void> => {
      const attributes = { ...requestDefaults(caller.user), ...submission.attributes };
      attributes.requesting_container_uuid = await parentFor(
        transaction,
        caller,
        null,
        attributes.requesting_container_uuid,
      );
      const user = await userBehind(transaction, caller, attributes.owner_uuid);
      const data = { user, attributes, submission: key === undefined ? null : submission.digest() };
      const request = transaction.record('request', uuid, [{ type: 'RequestCreated', data }]);
      await this.edit(transaction, command, request, { ...submission, attributes: {} });
    };
    if (key === undefined) return this.decider.create(command, 'request', record);

    const uuid = this.decider.uuidFrom('request', `${caller.user}/${key}`);
    return this.decider.handle(command, async (transaction) => {
      const earlier = await transaction.load('request', uuid);
      if (!earlier) await record(transaction, uuid);
      else if (earlier.submission !== submission.digest())
        throw invalid('id', `this idempotency key was used for ${uuid}, with another body`);
      return uuid;
    });
  }

  private update(command: SaveRequest, uuid: string, submission: Submission): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const request = await readable(transaction, command.caller, 'request', uuid);
      const { attributes } = submission;
      checkEchoes(request, submission.echoes);
      await checkMove(transaction, command.caller, request, attributes.owner_uuid);
      const [present, wanted] = [
        request.attributes.requesting_container_uuid,
        attributes.requesting_container_uuid,
      ];
      const parent =
        wanted === undefined || wanted === present
          ? present
          : await parentFor(transaction, command.caller, present, wanted);
      await this.edit(transaction, command, request, {
        ...submission,
        attributes: { ...attributes, requesting_container_uuid: parent },
      });
      return uuid;
    });
  }

  private async edit(
    transaction: Transaction,
    command: SaveRequest,
    request: Request,
    submission: Submission,
  ): Promise<void> {
    const { attributes, state, container } = submission;
    const next = { ...request.attributes, ...attributes };
    const draft = request.status === 'Uncommitted';
    if (draft) checkAmounts(this.limits, next, submission.secrets);
    checkSize(next);
    if (draft) this.planner.checkDraft(next);

    const parent = draft ? await transaction.load('container', next.requesting_container_uuid) : undefined;
    const priority = parent && submission.priority !== 0 ? Math.max(parent.priority, 1) : submission.priority;
    const resolves = draft && (state === 'Committed' ? typeof priority === 'number' : command.satisfy);
    if (resolves && state === 'Committed') await this.queues.check(request.user);
    const plan = resolves ? await this.planner.plan(command.caller, next) : undefined;
    const edited = transaction.record(
      'request',
      request.uuid,
      editRequest(request, { attributes, state, priority, container, plan }),
    );

    if (edited.chosen && edited.chosen !== request.chosen)
      await checkChoice(transaction, command.caller, edited, edited.chosen);
    if (draft && submission.secrets) await this.secrets.keep(request.uuid, submission.secrets);
  }

  /** Waits a little for reuse to give the request what it is owed, so that the reply can show it. */
  async settled({ id, correlation, caller }: Command, written: Written): Promise<Written> {
    try {
      return await this.bus.ask(ReuseSubjects.settle, { id, correlation, caller, ...written }, SETTLE_MS);
    } catch (error) {
      this.log.warn('Replying before reuse has settled the request', {
        request: written.uuid,
        correlation,
        cause: messageOf(error),
      });
      return written;
    }
  }
}
