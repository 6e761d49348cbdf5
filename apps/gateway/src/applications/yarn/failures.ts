import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { ForeignErrorFilter } from '../common/foreign-error-filter';

/** Hadoop's code for a service that does not exist. */
const NO_SUCH_SERVICE = 404_004;

export const yarnFailure = z
  .object({
    diagnostics: z.string(),
    code: z.int().describe(`The HTTP status, or ${NO_SUCH_SERVICE} in place of 404.`),
  })
  .meta({ id: 'YarnFailure' });

type YarnFailure = z.output<typeof yarnFailure>;

export class YarnErrorFilter extends ForeignErrorFilter<YarnFailure> {
  protected bodyOf({ statusCode }: FastifyReply, diagnostics: string): YarnFailure {
    return { diagnostics, code: statusCode === 404 ? NO_SUCH_SERVICE : statusCode };
  }
}
