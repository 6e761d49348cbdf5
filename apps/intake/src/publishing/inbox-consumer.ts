import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, RequestStream, isOutage, type Delivery } from '@reprise/bus';
import { INBOX_HANDLED_SUBJECT } from '@reprise/contracts';
import { isRefusal, isTemporary, NewerReleaseError } from '@reprise/domain';
import { Background, backoff, Logger, Settings, sleep } from '@reprise/platform';
import { MessageLimits } from './message-limits';
import { MessageHandler } from './message-handler';
import { OutcomeStore, type MessageResult } from './outcome-store';
import {
  orderingKeyOf,
  parseMessage,
  refusedWith,
  scrubbed,
  type Message,
  type ParsedMessage,
} from './message';
import { MessageOrder } from './message-order';

/** A message that has been delivered this often may be what keeps killing intake. */
const MAX_DELIVERIES = 20;
const MAX_FAULTS = 3;

const failed = (cause: string): MessageResult => ({
  outcome: { status: 'refused', code: 'internal', field: null, cause },
  poison: true,
});

/** Consumes publishers' messages from JetStream, and records an outcome for each. */
@Injectable()
export class InboxConsumer implements OnApplicationBootstrap {
  private readonly order: MessageOrder;
  private readonly patienceMs: number;

  constructor(
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly inbox: RequestStream,
    private readonly limits: MessageLimits,
    private readonly handler: MessageHandler,
    private readonly outcomes: OutcomeStore,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.order = new MessageOrder(inbox);
    this.patienceMs = settings.number('REPRISE_MESSAGE_PATIENCE_SECONDS', 120) * 1000;
  }

  async onApplicationBootstrap(): Promise<void> {
    // Publishers may start as soon as intake is ready. If this fails, the loop below retries and reports it.
    await this.inbox.ensure().catch(() => undefined);
    const handled = this.bus.positionChannel(INBOX_HANDLED_SUBJECT);
    this.background.keepRunning("Handling publishers' messages", async (signal) => {
      const stopListening = handled.subscribe((sequence) => this.order.left(sequence));
      await this.inbox
        .consume(
          signal,
          (delivery) => this.handle(delivery, signal),
          (sequence) => handled.publish(sequence),
        )
        .finally(stopListening);
    });
  }

  private async handle(delivery: Delivery, signal: AbortSignal): Promise<void> {
    const parsed = await parseMessage(delivery);
    const key = orderingKeyOf(parsed);
    if (key !== undefined) await this.order.wait(delivery.sequence, key, signal);
    if (delivery.attempt > 1 && (await this.retryThroughOutages(() => this.outcomes.has(delivery), signal)))
      return;

    const result = await this.resultOf(delivery, parsed, signal);
    await this.retryThroughOutages(() => this.outcomes.record(delivery, parsed, result), signal);
    if (result.poison)
      this.log.warn('A poison message was set aside; "reprise poison" lists it', {
        sequence: delivery.sequence,
      });
  }

  private async resultOf(
    delivery: Delivery,
    parsed: ParsedMessage,
    signal: AbortSignal,
  ): Promise<MessageResult> {
    const { message } = parsed;
    if (isRefusal(message)) return { outcome: refusedWith(message, parsed), poison: true };
    if (delivery.attempt > MAX_DELIVERIES)
      return failed(`its handling was begun ${MAX_DELIVERIES} times, and never ended`);
    const refusal = await this.limits.check(delivery, message);
    if (refusal) return { outcome: refusedWith(refusal, parsed) };
    return this.handleWithRetries(delivery.sequence, message, signal);
  }

  /** An HTTP client would retry a temporary refusal. A publisher may have gone, so intake retries for it. */
  private async handleWithRetries(
    sequence: number,
    message: Message,
    signal: AbortSignal,
  ): Promise<MessageResult> {
    const deadline = Date.now() + this.patienceMs;
    for (let [attempts, faults] = [0, 0]; ; attempts++) {
      try {
        return await this.retryThroughOutages(() => this.handler.handle(message), signal);
      } catch (error) {
        signal.throwIfAborted();
        if (isRefusal(error)) {
          // Waiting for space in one user's queue would hold up everyone's messages.
          const temporary = isTemporary(error) && error.code !== 'overloaded';
          if (!temporary || Date.now() >= deadline) return { outcome: refusedWith(error, message) };
        } else if (++faults === MAX_FAULTS) {
          this.log.error('A message could not be handled', scrubbed(String(error), message), { sequence });
          return failed(`Reprise failed, and has logged the cause under sequence ${sequence}`);
        }
      }
      await sleep(backoff(attempts), signal);
    }
  }

  /** Retries without limit: an outage, or this process's need of an upgrade, is not the message's fault. */
  private async retryThroughOutages<T>(attempt: () => Promise<T>, signal: AbortSignal): Promise<T> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        if (!(isOutage(error) || error instanceof NewerReleaseError) || signal.aborted) throw error;
        await sleep(backoff(failures), signal);
      }
    }
  }
}
