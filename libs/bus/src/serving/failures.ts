import { Catch, type ArgumentsHost, type RpcExceptionFilter } from '@nestjs/common';
import { throwError, type Observable } from 'rxjs';
import { isObject, isRefusal, NewerReleaseError, type RefusalCode } from '@reprise/domain';
import { messageOf, type Logger } from '@reprise/platform';
import { explainOutage, isOutage } from './outages';

/** A failure as it crosses NATS. Nest would reduce anything else to "Internal server error". */
export interface WireFailure {
  failure: RefusalCode | 'internal';
  reason: string;
  field?: string;
}

/** The id of the call that a message is part of, if it is a client's. */
export function correlationOf(message: unknown): string | undefined {
  return isObject(message) && typeof message.correlation === 'string' ? message.correlation : undefined;
}

@Catch()
export class FailureFilter implements RpcExceptionFilter {
  constructor(private readonly log: Logger) {}

  catch(error: unknown, host: ArgumentsHost): Observable<never> {
    return throwError((): WireFailure => {
      if (isRefusal(error)) return { failure: error.code, reason: error.reason, field: error.field };
      this.log.error('A message could not be handled', error, {
        correlation: correlationOf(host.switchToRpc().getData()),
      });
      // Another copy of the service may have been upgraded already.
      if (error instanceof NewerReleaseError) return { failure: 'unavailable', reason: error.message };
      return isOutage(error)
        ? { failure: 'unavailable', reason: explainOutage(error) }
        : { failure: 'internal', reason: messageOf(error) };
    });
  }
}
