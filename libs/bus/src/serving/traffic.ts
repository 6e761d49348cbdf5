import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { PATTERN_METADATA } from '@nestjs/microservices/constants';
import { finalize, tap, type Observable } from 'rxjs';
import { INTERNAL } from '@reprise/contracts';
import { isObject, isRefusal } from '@reprise/domain';
import { stopwatch, type Logger, type Meter, type Metrics } from '@reprise/platform';

/** The id of the call that a message is part of, if it is a client's. */
export function correlationOf(message: unknown): string | undefined {
  return isObject(message) && typeof message.correlation === 'string' ? message.correlation : undefined;
}

/** Logs and measures each message that a service handles, and knows which are under way. */
export class Traffic implements NestInterceptor {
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

  intercept(context: ExecutionContext, handler: CallHandler): Observable<unknown> {
    const [pattern = ''] = Reflect.getMetadata(PATTERN_METADATA, context.getHandler()) as string[];
    const subject = pattern.replace(`${INTERNAL}.`, '');
    const correlation = correlationOf(context.switchToRpc().getData());
    const elapsed = stopwatch();
    let [outcome, end] = ['ok', (): void => undefined];
    const handled = new Promise<void>((resolve) => (end = resolve));
    this.underWay.add(handled);

    return handler.handle().pipe(
      tap({ error: (error) => (outcome = isRefusal(error) ? error.code : 'failed') }),
      finalize(() => {
        const ms = elapsed();
        this.underWay.delete(handled);
        end();
        this.measure?.({ subject, outcome }, ms / 1000);
        // The rest are heartbeats and the like.
        this.log[correlation ? 'info' : 'debug']('Handled a message', { subject, outcome, ms, correlation });
      }),
    );
  }

  /** Resolves when those that are under way now have been handled. */
  async finished(): Promise<void> {
    await Promise.all(this.underWay);
  }
}
