import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { explainOutage, isOutage } from '@reprise/bus';
import { isRefusal, NewerReleaseError, type RefusalCode } from '@reprise/domain';
import { Logger } from '@reprise/platform';
import { calls } from './call';

/** Arvados clients repeat a call after any 5xx, for many minutes, so only a temporary failure gets a 5xx. */
const STATUSES: Record<RefusalCode, number> = {
  malformed: 400,
  unauthenticated: 401,
  forbidden: 403,
  'not-found': 404,
  'too-large': 413,
  invalid: 422,
  overloaded: 429,
  unavailable: 503,
  'storage-full': 507,
};

export const REFUSAL_CODES = Object.keys(STATUSES) as RefusalCode[];

@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(private readonly log: Logger) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<FastifyRequest>();
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    // The client has gone, or has a status already: a broken connection tells it that the reply is incomplete.
    if (reply.raw.headersSent || request.raw.socket.destroyed) return void reply.raw.destroy();

    const [status, message] = this.explain(error, request);
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    if (status === 429 || status === 503) reply.header('retry-after', '1');
    const field = isRefusal(error) ? error.field : undefined;
    void reply
      .removeHeader('content-length')
      .status(status)
      .type('application/json')
      .send({ errors: [message], field });
  }

  private explain(error: unknown, request: FastifyRequest): [status: number, message: string] {
    if (isRefusal(error)) return [STATUSES[error.code], error.message];
    if (error instanceof HttpException) return [error.getStatus(), error.message];
    if (isOutage(error)) return [503, explainOutage(error)];
    if (error instanceof NewerReleaseError) return [503, error.message];
    const correlation = calls.get(request)?.correlation;
    this.log.error('A call failed', error, { route: request.routeOptions.url, correlation });
    return [500, `Reprise failed, and has logged the cause under ${correlation ?? 'this route'}`];
  }
}
