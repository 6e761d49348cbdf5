import type { Bus } from '@reprise/bus';
import { persistently } from '@reprise/client';
import { addressed, type AboutJob, type JobEnded, type Subject } from '@reprise/contracts';

export type Ending = Omit<JobEnded, keyof AboutJob>;

/** Talks to the scheduler about one lock, through any outage, until `signal` aborts. */
export class JobLine {
  constructor(
    private readonly bus: Bus,
    readonly about: AboutJob,
    private readonly signal: AbortSignal,
  ) {}

  ask<Message extends AboutJob, Reply>(
    subject: Subject<Message, Reply>,
    message: Omit<Message, keyof AboutJob>,
    timeoutMs = 5000,
  ): Promise<Reply> {
    const send = (): Promise<Reply> =>
      this.bus.ask(
        addressed(subject, this.about.executor),
        { ...message, ...this.about } as Message,
        timeoutMs,
      );
    return persistently(send, { signal: this.signal });
  }
}
