import { Injectable, type CanActivate, type ExecutionContext, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { invalid } from '@reprise/domain';
import { calls, type Call } from '../http/call';
import { answeredFromThePast, asksAboutThePast } from './past';

function askingForThePast(request: FastifyRequest): Call | undefined {
  const call = calls.get(request);
  return call && asksAboutThePast(call) ? call : undefined;
}

/** Refuses `as_of` where it has no effect, so that nobody takes the present for the past. */
@Injectable()
export class AsOfGuard implements CanActivate, OnModuleInit {
  constructor(private readonly host: HttpAdapterHost) {}

  /** A hook and not an interceptor, because on Node 20 an interceptor slows every call. */
  onModuleInit(): void {
    const fastify = this.host.httpAdapter.getInstance<FastifyInstance>();
    fastify.addHook('preSerialization', (request, reply, payload, done) => {
      const call = askingForThePast(request);
      if (call && !answeredFromThePast.has(call) && reply.statusCode < 300)
        throw invalid('as_of', 'is not supported on this route');
      done(null, payload);
    });
  }

  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    if (askingForThePast(request) && !['GET', 'HEAD'].includes(request.method))
      throw invalid('as_of', 'applies only to reading');
    return true;
  }
}
