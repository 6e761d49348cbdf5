import { z } from 'zod';
import { time } from './values';

const resources = z.object({ vcpus: z.number(), ram: z.number(), gpus: z.int() });

/** An executor as administrators see it. */
export const nodeRecord = z
  .object({
    uuid: z.string(),
    name: z.string(),
    state: z.enum(['ready', 'draining', 'drained', 'stopping', 'silent', 'absent', 'revoked']),
    backend: z.enum(['docker', 'slurm', 'kubernetes']),
    capacity: resources,
    partitions: z.array(z.string()),
    swarm: z.string().nullable(),
    load: resources.describe("What the executor's containers take."),
    containers: z.object({ locked: z.int(), running: z.int() }),
    present: z.boolean().describe('The executor holds a lease.'),
    drained: z.boolean(),
    drain_reason: z.string().nullable(),
    silent: z.boolean().nullable().describe('The executor has missed heartbeats. Null if that is not known.'),
    enrolled: z.boolean().describe('The executor has a credential of its own.'),
    created_at: time,
    modified_at: time,
  })
  .meta({ id: 'Node' });

export type NodeRecord = z.output<typeof nodeRecord>;
