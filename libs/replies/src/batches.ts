import { z } from 'zod';
import { time } from './values';

export const BATCH_REQUEST_STATES = [
  'waiting',
  'queued',
  'running',
  'succeeded',
  'failed',
  'blocked',
  'cancelled',
] as const;

const batchCounts = z
  .object({
    total: z.int(),
    waiting: z.int().describe('They wait for another request, or for a time.'),
    queued: z.int(),
    running: z.int(),
    succeeded: z.int(),
    reused: z.int().describe('The part of `succeeded` that ran nothing.'),
    failed: z.int(),
    blocked: z.int().describe('They are Final because another request failed or was cancelled.'),
    cancelled: z.int(),
  })
  .meta({ id: 'BatchCounts' });

export const batchStatus = z
  .object({
    uuid: z.string(),
    name: z.string().nullable(),
    created_at: time,
    continues: z.string().nullable().describe('The batch before it in its chain.'),
    state: z
      .enum(['Running', 'Succeeded', 'Failed', 'Cancelled'])
      .describe('Running lasts until every request is Final.'),
    counts: batchCounts,
    groups: z.array(z.object({ name: z.string(), counts: batchCounts })),
  })
  .meta({ id: 'Batch', description: 'The state and the counts cover the whole chain up to this batch.' });

export const batchPage = z
  .object({
    items: z.array(batchStatus),
    next: z.string().nullable().describe('Where the next page starts. Null on the last page.'),
  })
  .meta({ id: 'BatchPage' });

const batchRequest = z.object({
  local_name: z.string(),
  group: z.string().nullable(),
  uuid: z.string(),
  state: z.enum(BATCH_REQUEST_STATES),
  reused: z.boolean(),
  container_uuid: z.string().nullable(),
  exit_code: z.int().nullable(),
  output: z.string().nullable().describe("The output's portable data hash."),
  output_uuid: z.string().nullable(),
  blocked_by: z.string().nullable().describe('The request whose failure or cancellation ended this one.'),
});

export const batchRequestPage = z
  .object({
    items: z.array(batchRequest),
    next: z.string().nullable().describe('The `after` of the next page. Null on the last page.'),
  })
  .meta({ id: 'BatchRequestPage' });

const previewItem = z.object({
  local_name: z.string(),
  group: z.string().nullable(),
  action: z
    .enum(['reuse', 'join', 'run', 'depends', 'blocked'])
    .describe(
      'With `depends`, an input has yet to be made, and it runs unless that comes out the same. With `blocked`, it would end without running.',
    ),
  reason: z.string(),
  output: z.string().nullable().describe('The portable data hash of the output that would be reused.'),
});

export const batchPreview = z.object({ items: z.array(previewItem) }).meta({ id: 'BatchPreview' });

export type BatchCounts = z.output<typeof batchCounts>;
export type BatchStatus = z.output<typeof batchStatus>;
export type BatchPage = z.output<typeof batchPage>;
export type BatchRequest = z.output<typeof batchRequest>;
export type BatchRequestState = BatchRequest['state'];
export type BatchRequestPage = z.output<typeof batchRequestPage>;
export type BatchPreviewItem = z.output<typeof previewItem>;
export type BatchPreview = z.output<typeof batchPreview>;
