import type { Bus } from '@reprise/bus';
import { persistently } from '@reprise/client';
import { addressed, type JobMessage, type JobEnded, type Subject } from '@reprise/contracts';
import { withoutMiddle } from '@reprise/domain';

export type Ending = Omit<JobEnded, keyof JobMessage>;

const MAX_TEXT_LENGTH = 20_000;

/** An engine's error may quote a job's whole command, and a report must fit in one NATS message. */
const withShortTexts = <T>(message: T): T =>
  JSON.parse(
    JSON.stringify(message, (_, value: unknown) =>
      typeof value === 'string' ? withoutMiddle(value, MAX_TEXT_LENGTH) : value,
    ),
  ) as T;

/** Talks to the scheduler about one lock, through any outage, until `signal` aborts. */
export class JobLine {
  constructor(
    private readonly bus: Bus,
    readonly about: JobMessage,
    private readonly signal: AbortSignal,
  ) {}

  ask<Message extends JobMessage, Reply>(
    subject: Subject<Message, Reply>,
    message: Omit<Message, keyof JobMessage>,
    timeoutMs = 5000,
  ): Promise<Reply> {
    const send = (): Promise<Reply> =>
      this.bus.ask(
        addressed(subject, this.about.executor),
        { ...withShortTexts(message), ...this.about } as Message,
        timeoutMs,
      );
    return persistently(send, { signal: this.signal });
  }
}
