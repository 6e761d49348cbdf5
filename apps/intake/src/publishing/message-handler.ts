import { Injectable } from '@nestjs/common';
import { Authenticator } from '@reprise/access';
import type { Accepted, Command, Written } from '@reprise/contracts';
import { invalid, isRefusal, kindOf, Refusal, type Caller } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { RequestService } from '../requests/request-service';
import { OutcomeStore, type MessageResult } from './outcome-store';
import type { Message } from './message';

/** Turns a publisher's message into the same command that an HTTP call becomes. */
@Injectable()
export class MessageHandler {
  constructor(
    private readonly journal: Journal,
    private readonly authenticator: Authenticator,
    private readonly requests: RequestService,
    private readonly outcomes: OutcomeStore,
  ) {}

  /** Safe to repeat. Throws the refusal, if there is one. */
  async handle(message: Message): Promise<MessageResult> {
    await this.journal.sync();
    const { position } = this.journal;
    const caller = await this.callerOf(message.token);
    const id = this.outcomes.hash(caller.user, message.action, message.id);
    const command = { id, correlation: id, caller, position };
    if (message.action !== 'submit') return this.change(command, message);

    const { container_request: attributes, id: idempotencyKey } = message;
    return {
      outcome: await this.accepted(await this.requests.save({ ...command, attributes, idempotencyKey })),
    };
  }

  /** A repeated update or cancellation does nothing, because applying it again would undo later changes. */
  private async change(
    command: Command,
    message: Exclude<Message, { action: 'submit' }>,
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
          : this.requests.cancel({ ...command, uuid }));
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
    const request = await this.journal.load('request', uuid);
    if (!request) throw new Error(`${uuid} was accepted, but is not in the log`);
    return { status: 'accepted', uuid, owner: request.user, position };
  }
}
