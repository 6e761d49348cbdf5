import { Catch, type ArgumentsHost, type RpcExceptionFilter } from '@nestjs/common';
import { throwError, type Observable } from 'rxjs';
import { isObject, isRefusal, NewerReleaseError } from '@reprise/domain';
import { messageOf, type Logger } from '@reprise/platform';
import { explainOutage, isOutage } from '../connection/outages';
import type { WireFailure } from '../messaging/packets';

/** The id of the client's call that caused a message, if there is one. */
export function correlationOf(message: unknown): string | undefined {
  return isObject(message) && typeof message.correlation === 'string' ? message.correlation : undefined;
}

/** Turns a handler's error into a `WireFailure`. Nest would reduce it to "Internal server error". */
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
