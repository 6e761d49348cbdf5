import { INTERNAL } from '@reprise/contracts';
import { stopwatch, type Logger, type Meter, type Metrics } from '@reprise/platform';
import { correlationOf, type WireFailure } from './failures';

/** Logs and measures each message that a service handles, and knows which are under way. */
export class Traffic {
  private readonly underWay = new Set<Promise<void>>();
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

  /** `handle` fails as the caller is to hear it: with a `WireFailure`. */
  observe(pattern: string, message: unknown, handle: () => Promise<unknown>): Promise<unknown> {
    const subject = pattern.replace(`${INTERNAL}.`, '');
    const correlation = correlationOf(message);
    const elapsed = stopwatch();
    const note = (outcome: string): void => {
      const ms = elapsed();
      this.underWay.delete(handled);
      this.measure?.({ subject, outcome }, ms / 1000);
      const level = correlation && outcome !== 'ok' ? 'info' : 'debug';
      this.log[level]('Handled a message', { subject, outcome, ms, correlation });
    };
    const reply = handle();
    const handled = reply.then(
      () => note('ok'),
      ({ failure }: WireFailure) => note(failure === 'internal' ? 'failed' : failure),
    );
    this.underWay.add(handled);
    return reply;
  }

  /** Resolves when those that are under way now have been handled. */
  async finished(): Promise<void> {
    await Promise.all(this.underWay);
  }
}
