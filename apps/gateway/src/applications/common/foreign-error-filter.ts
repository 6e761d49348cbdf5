import { Catch, type ArgumentsHost } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { ErrorFilter } from '../../http/error-filter';

/** Chooses a failure's status and message as every route does, then sends them in YARN's or Zoe's form. */
@Catch()
export abstract class ForeignErrorFilter<Body> extends ErrorFilter {
  override catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    reply.serializer(({ errors }: { errors: string[] }) => {
      // Neither API has a 422, and clients of both send a password only after a Basic challenge.
      if (reply.statusCode === 422) reply.status(400);
      if (reply.statusCode === 401) reply.header('www-authenticate', 'Basic realm="Reprise"');
      return JSON.stringify(this.bodyOf(reply, errors.join('; ')));
    });
    super.catch(error, host);
  }

  protected abstract bodyOf(reply: FastifyReply, message: string): Body;
}
