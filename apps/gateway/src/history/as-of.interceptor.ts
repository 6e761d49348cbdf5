import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { tap, type Observable } from 'rxjs';
import { invalid } from '@reprise/domain';
import { calls } from '../http/call';
import { answeredFromThePast } from './past';

/** Refuses `as_of` where it has no effect, so that nobody takes the present for the past. */
@Injectable()
export class AsOfInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const http = context.switchToHttp();
    const call = calls.get(http.getRequest<FastifyRequest>());
    if ((call?.parameters.as_of ?? '') === '' || !call) return next.handle();
    if (!['GET', 'HEAD'].includes(call.request.method)) throw invalid('as_of', 'applies only to reading');
    return next.handle().pipe(
      tap(() => {
        if (!answeredFromThePast.has(call) && !http.getResponse<FastifyReply>().sent)
          throw invalid('as_of', 'is not supported on this route');
      }),
    );
  }
}
