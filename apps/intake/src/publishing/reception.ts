import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, RequestStream, isOutage, type Delivery } from '@reprise/bus';
import { INBOX_HANDLED_SUBJECT } from '@reprise/contracts';
import { isRefusal, mayPass, NewerReleaseError } from '@reprise/domain';
import { Background, backoff, Logger, Settings, sleep } from '@reprise/platform';
import { Doorkeeper } from '../limits/doorkeeper';
import { Clerk } from './clerk';
import { Ledger, type Verdict } from './ledger';
import { laneOf, openLetter, refusedWith, scrubbed, type Message, type Opened } from './message';
import { Turns } from './turns';

/** A message that has been delivered this often may be what keeps killing intake. */
const MAX_DELIVERIES = 20;
const MAX_FAULTS = 3;

const failed = (cause: string): Verdict => ({
  outcome: { status: 'refused', code: 'internal', field: null, cause },
  poison: true,
});

/** Gives every message in the inbox an outcome. */
@Injectable()
export class Reception implements OnApplicationBootstrap {
  private readonly turns: Turns;
  private readonly patienceMs: number;

  constructor(
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly inbox: RequestStream,
    private readonly doorkeeper: Doorkeeper,
    private readonly clerk: Clerk,
    private readonly ledger: Ledger,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.turns = new Turns(inbox);
    this.patienceMs = settings.number('REPRISE_MESSAGE_PATIENCE_SECONDS', 120) * 1000;
  }

  async onApplicationBootstrap(): Promise<void> {
    // Publishers may start as soon as intake is ready. A failure is met again, and reported, by the loop.
    await this.inbox.ensure().catch(() => undefined);
    const doorbell = this.bus.positionChannel(INBOX_HANDLED_SUBJECT);
    this.background.keepRunning("Handling publishers' messages", async (signal) => {
      const stopListening = doorbell.subscribe((sequence) => this.turns.left(sequence));
      await this.inbox
        .consume(
          signal,
          (delivery) => this.handle(delivery, signal),
          (sequence) => doorbell.publish(sequence),
        )
        .finally(stopListening);
    });
  }

  private async handle(delivery: Delivery, signal: AbortSignal): Promise<void> {
    const opened = await openLetter(delivery);
    const lane = laneOf(opened);
    if (lane !== undefined) await this.turns.wait(delivery.sequence, lane, signal);
    if (delivery.attempt > 1 && (await this.outlasting(() => this.ledger.has(delivery), signal))) return;

    const verdict = await this.judge(delivery, opened, signal);
    await this.outlasting(() => this.ledger.record(delivery, opened, verdict), signal);
    if (verdict.poison)
      this.log.warn('A poison message was set aside; "reprise poison" lists it', {
        sequence: delivery.sequence,
      });
  }

  private async judge(delivery: Delivery, opened: Opened, signal: AbortSignal): Promise<Verdict> {
    const { message } = opened;
    if (isRefusal(message)) return { outcome: refusedWith(message, opened), poison: true };
    if (delivery.attempt > MAX_DELIVERIES)
      return failed(`its handling was begun ${MAX_DELIVERIES} times, and never ended`);
    const refusal = await this.doorkeeper.objection(delivery, message);
    if (refusal) return { outcome: refusedWith(refusal, opened) };
    return this.persist(delivery.sequence, message, signal);
  }

  /** HTTP would have the client try again. Here the client may have gone, so that is done for it. */
  private async persist(sequence: number, message: Message, signal: AbortSignal): Promise<Verdict> {
    const deadline = Date.now() + this.patienceMs;
    for (let [attempts, faults] = [0, 0]; ; attempts++) {
      try {
        return await this.outlasting(() => this.clerk.carryOut(message), signal);
      } catch (error) {
        signal.throwIfAborted();
        if (isRefusal(error)) {
          // To wait for one user's queue would hold up everyone's messages.
          const passes = mayPass(error) && error.code !== 'overloaded';
          if (!passes || Date.now() >= deadline) return { outcome: refusedWith(error, message) };
        } else if (++faults === MAX_FAULTS) {
          this.log.error('A message could not be handled', scrubbed(String(error), message), { sequence });
          return failed(`Reprise failed, and has logged the cause under sequence ${sequence}`);
        }
      }
      await sleep(backoff(attempts), signal);
    }
  }

  /** An outage says nothing about a message, however long it lasts. Nor does a need to be upgraded. */
  private async outlasting<T>(attempt: () => Promise<T>, signal: AbortSignal): Promise<T> {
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
