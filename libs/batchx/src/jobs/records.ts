// The replies of `/batchx/v1`.
import { z } from 'zod';
import { jsonObject } from '@reprise/schema';

const time = z.string().meta({ format: 'date-time' });

const jobStatus = z.enum([
  'SUBMITTED',
  'QUEUED',
  'STARTING',
  'RUNNING',
  'UPLOADING_OUTPUT',
  'CANCELLING',
  'SUCCEEDED',
  'WARNING',
  'FAILED',
  'CANCELLED',
  'OUT_OF_MEMORY',
  'INVALID_OUTPUT',
]);

export type JobStatus = z.output<typeof jobStatus>;

export const jobRecord = z
  .object({
    uuid: z.string().describe("The UUID of the job's container request."),
    name: z.string().nullable(),
    image: z.string().describe('The tool, as NAME:VERSION.'),
    status: jobStatus,
    message: z.string().nullable(),
    exit_code: z.int().nullable(),
    not_reusable_reason: z.string().nullable().describe('Why no other job is given this result.'),
    reused: z.boolean(),
    vcpus: z.number(),
    memory: z.number().describe('MB.'),
    gpus: z.int(),
    priority: z.int().nullable(),
    container_uuid: z.string().nullable(),
    output_hash: z.string().nullable().describe('The portable data hash of the output folder.'),
    created_at: time,
    started_at: time.nullable(),
    finished_at: time.nullable(),
    input: jsonObject.nullable().optional().describe('As the container sees it. Lists leave it out.'),
    output: jsonObject
      .nullable()
      .optional()
      .describe('Each file is named as bx://jobs/JOB/output/PATH. Lists leave it out.'),
  })
  .meta({ id: 'BatchxJob' });

export type JobRecord = z.output<typeof jobRecord>;
