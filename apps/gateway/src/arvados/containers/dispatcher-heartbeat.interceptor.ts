import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { HeartbeatRecords } from '@reprise/service';
import { calls } from '../../http/call';

/** An administrator's token may hold locks as an outside dispatcher, so each of its calls renews its lease. */
@Injectable()
export class DispatcherHeartbeatInterceptor implements NestInterceptor {
  constructor(private readonly heartbeats: HeartbeatRecords) {}

  intercept(context: ExecutionContext, next: CallHandler): ReturnType<CallHandler['handle']> {
    const caller = calls.get(context.switchToHttp().getRequest<FastifyRequest>())?.caller;
    if (caller?.admin) this.heartbeats.record(caller.token);
    return next.handle();
  }
}
