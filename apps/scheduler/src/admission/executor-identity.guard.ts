import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import type { NatsContext } from '@nestjs/microservices';
import { senderOf } from '@reprise/contracts';
import { forbidden, kindOf } from '@reprise/domain';

/** NATS lets an executor use only the subjects that have its UUID. This guard checks that the message names the same UUID. */
@Injectable()
export class ExecutorIdentityGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const rpc = context.switchToRpc();
    const sender = senderOf(rpc.getContext<NatsContext>().getSubject());
    if (kindOf(sender) === 'executor' && rpc.getData<{ executor?: unknown } | null>()?.executor === sender)
      return true;
    throw forbidden('an executor speaks only for itself');
  }
}
