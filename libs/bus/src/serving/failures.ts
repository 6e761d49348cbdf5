import {
  Catch,
  type ArgumentMetadata,
  type ArgumentsHost,
  type PipeTransform,
  type RpcExceptionFilter,
} from '@nestjs/common';
import { validateSync } from 'class-validator';
import { throwError, type Observable } from 'rxjs';
import { isObject, isRefusal, NewerReleaseError, Refusal, type RefusalCode } from '@reprise/domain';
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

/** Checks a payload against its message class. It copies one level only, so users' keys are left alone. */
export class MessagePipe implements PipeTransform {
  transform(payload: unknown, { metatype }: ArgumentMetadata): unknown {
    if (!metatype || metatype === Object) return payload;
    if (!isObject(payload)) throw new Refusal('malformed', `a ${metatype.name} must be an object`);
    const message = Object.setPrototypeOf({ ...payload }, metatype.prototype as object) as object;
    const [fault] = validateSync(message);
    if (fault)
      throw new Refusal('malformed', Object.values(fault.constraints ?? {}).join('; '), fault.property);
    return message;
  }
}
