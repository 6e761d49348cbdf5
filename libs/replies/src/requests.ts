import { z } from 'zod';
import { time } from './values';

/** The choices of a search's `only` parameter. */
export const REQUEST_SELECTIONS = ['active', 'succeeded', 'failed', 'cancelled', 'reused'] as const;

export const containerState = z.enum(['Queued', 'Locked', 'Running', 'Complete', 'Cancelled']);

const containerSummary = z.object({
  state: containerState,
  exit_code: z.int().nullable(),
  cancel_cause: z.enum(['stopped', 'failed', 'timed-out', 'executor-lost', 'executor-stopped']).nullable(),
  out_of_memory: z.boolean(),
  not_reusable_reason: z.string().nullable(),
  forgotten: z.boolean(),
  started_at: time.nullable(),
  finished_at: time.nullable(),
});

const requestSummary = z.object({
  uuid: z.string(),
  name: z.string().nullable(),
  username: z.string(),
  container_image: z.string().nullable(),
  command: z.string().describe('The start of the command, as one line.'),
  state: z.enum(['Uncommitted', 'Committed', 'Final']),
  priority: z.int().nullable(),
  withdrawn: z
    .boolean()
    .describe('The request was cancelled or expired. Its container may go on for others.'),
  outcome: z.enum(['succeeded', 'failed', 'cancelled', 'unmatched']).nullable(),
  waiting: z.boolean(),
  blocked_by: z.string().nullable(),
  reused: z.boolean(),
  created_at: time,
  container: containerSummary.nullable(),
});

export const requestPage = z
  .object({
    items: z.array(requestSummary),
    next: z.string().nullable().describe('The `before` of the next page. Null on the last page.'),
  })
  .meta({ id: 'RequestPage' });

export type RequestSelection = (typeof REQUEST_SELECTIONS)[number];
export type ContainerSummary = z.output<typeof containerSummary>;
export type RequestSummary = z.output<typeof requestSummary>;
export type RequestPage = z.output<typeof requestPage>;
