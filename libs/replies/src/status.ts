import { z } from 'zod';
import { nodeRecord } from './nodes';

const work = z.object({
  running: z.int().describe('Containers that are running.'),
  queued: z.int().describe('Containers that a request wants, and that have not started.'),
  waiting: z
    .int()
    .describe('Requests that have no container yet, as when they wait for others or for a time.'),
});

const executors = z.object({
  ready: z.int().describe('How many take new work.'),
  items: z.array(nodeRecord).optional().describe('Those that are present. Only for administrators.'),
});

export const stackStatus = z
  .object({
    problems: z
      .array(z.string())
      .describe('Empty if all is well. Each names a part that fails; an administrator also gets the cause.'),
    user: z.object({ uuid: z.string(), username: z.string(), is_admin: z.boolean() }),
    work: work.nullable().describe("The caller's, or for an administrator everyone's."),
    executors: executors.nullable(),
    set_aside: z.int().nullable().describe("How many of the caller's objects are set aside."),
  })
  .meta({ id: 'StackStatus', description: 'A member is null if a problem keeps it from being read.' });

export type StackStatus = z.output<typeof stackStatus>;
