import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { describeFault, fault } from '@reprise/batchx';
import { PULL_TIMEOUT_MS, type Faulted } from '@reprise/contracts';
import { failure } from '../http/common-schemas';

/** Importing may pull an image, and submitting may copy large inputs. */
export const INTAKE_TIMEOUT_MS = PULL_TIMEOUT_MS;

const refusal = failure
  .extend({ faults: z.array(fault).optional().describe('Each fault of a manifest or an input.') })
  .meta({ id: 'BatchxRefusal' });

export type Refused = z.output<typeof refusal>;

/** The `otherReplies` of a route that calls `refuseFaults`. */
export const REFUSAL = { 422: refusal };

/** Replies as any refusal does, with one error for each fault. */
export function refuseFaults(reply: FastifyReply, { faults }: Faulted): Refused {
  reply.status(422);
  return { errors: faults.map(describeFault), faults };
}
