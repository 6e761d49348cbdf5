import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { ForeignErrorFilter } from '../common/foreign-error-filter';

export const zoeFailure = z.object({ message: z.string() }).meta({ id: 'ZoeFailure' });

type ZoeFailure = z.output<typeof zoeFailure>;

export class ZoeErrorFilter extends ForeignErrorFilter<ZoeFailure> {
  protected bodyOf(reply: FastifyReply, message: string): ZoeFailure {
    // Zoe's clients show the reason phrase of the status line.
    reply.raw.statusMessage = message.replace(/[^ -~]/g, '?').slice(0, 300);
    return { message };
  }
}
