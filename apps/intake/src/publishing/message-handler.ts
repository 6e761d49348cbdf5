import { Injectable } from '@nestjs/common';
import { Authenticator } from '@reprise/access';
import type { Accepted, Command, Written } from '@reprise/contracts';
import { invalid, isRefusal, kindOf, overloaded, Refusal, type Caller, type Limit } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { BatchService } from '../batches/batch-service';
import { RequestService } from '../requests/request-service';
import { OutcomeStore, type MessageResult } from './outcome-store';
import type { Message } from './message';

/** A batch may take seconds, and only so many messages are handled at a time for all users together. */
const MAX_OPEN_BATCHES: Limit = { most: 16, unit: 'batches being handled' };

/** Turns a publisher's message into the same command that an HTTP call becomes. */
@Injectable()
export class MessageHandler {
  /** By user. */
  private readonly openBatches = new Map<string, number>();

  constructor(
    private readonly journal: Journal,
    private readonly authenticator: Authenticator,
    private readonly requests: RequestService,
    private readonly batches: BatchService,
    private readonly outcomes: OutcomeStore,
  ) {}

  /** Safe to repeat. Throws the refusal, if there is one. */
  async handle(message: Message): Promise<MessageResult> {
    await this.journal.sync();
    const { position } = this.journal;
    const caller = await this.callerOf(message.token);
    const id = this.outcomes.hash(caller.user, message.action, message.id);
    const command = { id, correlation: id, caller, position };
    if (message.action === 'update' || message.action === 'cancel') return this.change(command, message);
    if (message.action === 'cancel-batch')
      return this.countingBatch(caller, () => this.change(command, message));

    const creation = { ...command, idempotencyKey: message.id };
    const written = await (message.action === 'submit'
      ? this.requests.save({ ...creation, attributes: message.container_request })
      : this.countingBatch(caller, () => this.batches.submit({ ...creation, body: message.batch })));
    return { outcome: await this.accepted(written) };
  }

  private async countingBatch<T>({ user }: Caller, work: () => Promise<T>): Promise<T> {
    const open = this.openBatches.get(user) ?? 0;
    if (open >= MAX_OPEN_BATCHES.most) throw overloaded('you have', MAX_OPEN_BATCHES);
    this.openBatches.set(user, open + 1);
    try {
      return await work();
    } finally {
      const left = (this.openBatches.get(user) ?? 1) - 1;
      if (left > 0) this.openBatches.set(user, left);
      else this.openBatches.delete(user);
    }
  }

  /** A repeated update or cancellation does nothing, because applying it again would undo later changes. */
  private async change(
    command: Command,
    message: Extract<Message, { uuid: string }>,
  ): Promise<MessageResult> {
    const { uuid } = message;
    const attributes = message.action === 'update' ? message.container_request : undefined;
    const receipt = { key: command.id, body: this.outcomes.hash(uuid, attributes) };
    const earlier = await this.outcomes.receipt(receipt.key);
    if (earlier && earlier.body !== receipt.body)
      throw invalid('id', `this id was used for an earlier ${message.action}, with another body`);
    const unchanged = { uuid, position: command.position };
    if (earlier) return { outcome: await this.accepted(unchanged) };

    // Intake may have died between the commit and the receipt.
    const written = (await this.journal.store.streams.hasCaused(command.id, uuid))
      ? unchanged
      : await (attributes
          ? this.requests.save({ ...command, uuid, attributes })
          : (message.action === 'cancel' ? this.requests : this.batches).cancel({ ...command, uuid }));
    return { outcome: await this.accepted(written), receipt };
  }

  private async callerOf(token: string): Promise<Caller> {
    const caller = await this.authenticator.authenticate(token).catch((error: unknown) => {
      throw isRefusal(error) ? new Refusal(error.code, error.reason, 'token') : error;
    });
    if (kindOf(caller.user) === 'executor')
      throw new Refusal('forbidden', "an executor's token only stages inputs and stores results", 'token');
    return caller;
  }

  private async accepted({ uuid, position }: Written): Promise<Accepted> {
    const object = await this.journal.load(kindOf(uuid) === 'batch' ? 'batch' : 'request', uuid);
    if (!object) throw new Error(`${uuid} was accepted, but is not in the log`);
    return { status: 'accepted', uuid, owner: object.user, position };
  }
}
