import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Observable } from 'rxjs';
import { forbidden, kindOf } from '@reprise/domain';
import { calls } from '../http/call';

/** The routes needed to stage a container and store its results. Their handlers still check access to each object. */
const STAGING = [
  /^GET \/arvados\/v1\/collections\/:\w+$/,
  /^GET \/arvados\/v1\/containers\/:\w+\/secret_mounts$/,
  /^GET \/v1\/containers\/:\w+\/stored\//,
  /^GET \/:locator/,
  /^POST \/v1\/blocks$/,
];

/** An executor's token belongs to no user, and is refused on every other route. */
@Injectable()
export class ExecutorRoutesInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    if (kindOf(calls.get(request)?.caller.user ?? '') === 'executor') {
      const route = `${request.method} ${request.routeOptions.url}`;
      if (!STAGING.some((allowed) => allowed.test(route)))
        throw forbidden("an executor's token only stages inputs and stores results");
    }
    return next.handle();
  }
}
