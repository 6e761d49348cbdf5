import type { Bus } from '@reprise/bus';
import { persistently } from '@reprise/client';
import {
  addressed,
  MAX_ACTIVITY_LENGTH,
  SchedulerSubjects,
  type JobMessage,
  type JobEnded,
  type Subject,
} from '@reprise/contracts';
import { withoutMiddle } from '@reprise/domain';

/** A job's last report: a completion, a cancellation, or the reason why it is handed back. */
export type Ending = Omit<JobEnded, keyof JobMessage>;

const MAX_TEXT_LENGTH = 20_000;

/** An engine's error may quote a job's whole command, and a report must fit in one NATS message. */
const withShortTexts = <T>(message: T): T =>
  JSON.parse(
    JSON.stringify(message, (_, value: unknown) =>
      typeof value === 'string' ? withoutMiddle(value, MAX_TEXT_LENGTH) : value,
    ),
  ) as T;

/**
 * Sends the scheduler messages about one lock, and retries through any outage until `signal` aborts.
 * Once the lock is gone, the scheduler refuses each message as `forbidden`.
 */
export class LockClient {
  constructor(
    private readonly bus: Bus,
    private readonly lock: JobMessage,
    private readonly signal: AbortSignal,
  ) {}

  ask<Message extends JobMessage, Reply>(
    subject: Subject<Message, Reply>,
    message: Omit<Message, keyof JobMessage>,
    timeoutMs = 5000,
  ): Promise<Reply> {
    const send = (): Promise<Reply> =>
      this.bus.ask(
        addressed(subject, this.lock.executor),
        { ...withShortTexts(message), ...this.lock } as Message,
        timeoutMs,
      );
    return persistently(send, { signal: this.signal });
  }

  /** Tries only once, because a scheduler of an older version never answers. */
  reportActivity(text: string | null): Promise<null> {
    const activity = text === null ? undefined : withoutMiddle(text, MAX_ACTIVITY_LENGTH);
    const subject = addressed(SchedulerSubjects.reportActivity, this.lock.executor);
    return this.bus.ask(subject, { activity, ...this.lock }, 5000);
  }
}
