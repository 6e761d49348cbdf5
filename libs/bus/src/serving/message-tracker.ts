import { INTERNAL } from '@reprise/contracts';
import { stopwatch, type Logger, type Meter, type Metrics } from '@reprise/platform';
import type { WireFailure } from '../messaging/packets';
import { correlationOf } from './failure-filter';

/** Logs and times each message that a service handles, and knows which messages are still being handled. */
export class MessageTracker {
  private readonly inFlight = new Set<Promise<void>>();
  private readonly measure?: Meter<'subject' | 'outcome'>;

  constructor(
    private readonly log: Logger,
    metrics?: Metrics,
  ) {
    this.measure = metrics?.histogram('reprise_message_seconds', 'Messages from other services.', [
      'subject',
      'outcome',
    ]);
  }

  /** `handle` rejects only with a `WireFailure`. The caller may ignore the result, failure included. */
  track(pattern: string, message: unknown, handle: () => Promise<unknown>): Promise<unknown> {
    const subject = pattern.replace(`${INTERNAL}.`, '');
    const correlation = correlationOf(message);
    const elapsed = stopwatch();
    const record = (outcome: string): void => {
      const ms = elapsed();
      this.inFlight.delete(handled);
      this.measure?.({ subject, outcome }, ms / 1000);
      const level = correlation && outcome !== 'ok' ? 'info' : 'debug';
      this.log[level]('Handled a message', { subject, outcome, ms, correlation });
    };
    const result = handle();
    const handled = result.then(
      () => record('ok'),
      ({ failure }: WireFailure) => record(failure === 'internal' ? 'failed' : failure),
    );
    this.inFlight.add(handled);
    return result;
  }

  /** Resolves when the messages that are in flight now have been handled. */
  async finished(): Promise<void> {
    await Promise.all(this.inFlight);
  }
}
