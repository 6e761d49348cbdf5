import type { LimitChanges } from '@reprise/domain';
import { decimal, integer, optional, parse, strictObject } from '@reprise/schema';

/** What a client sends to change a user's limits, or the defaults. */
export const limitChanges = strictObject(
  optional({
    vcpus: decimal(0).nullable().describe("The CPUs of the user's running containers together."),
    ram: integer(0).nullable().describe('Their memory, in bytes.'),
    gpus: integer(0).nullable().describe('Their GPUs.'),
    max_priority: integer(1, 1000).nullable().describe('The highest priority of a request.'),
    storage: integer(0).nullable().describe('In bytes.'),
    weight: decimal(0.001, 1_000_000).nullable().describe("The user's share, relative to others. Null is 1."),
  }),
).describe('Null lifts a limit. A limit that is left out stays as it is.');

export function readLimitChanges(body: unknown): LimitChanges {
  const { max_priority: maxPriority, ...others } = parse(limitChanges, body);
  return { ...others, maxPriority };
}
