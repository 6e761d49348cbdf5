// The replies of Zoe's API.
import { z } from 'zod';
import { oneOf } from '@reprise/schema';
import { zappDescription, zappService } from '../descriptions/zapp';

export const executionStatus = oneOf(
  'submitted',
  'queued',
  'starting',
  'running',
  'cleaning up',
  'terminated',
  'error',
);

export type ExecutionStatus = z.output<typeof executionStatus>;

const time = z.number().nullable().describe('Seconds since 1970.');

export const executionRecord = z
  .object({
    id: z.int(),
    uuid: z.string().describe("The application's UUID."),
    user_id: z.string().describe("The owner's username."),
    name: z.string(),
    description: zappDescription,
    status: executionStatus,
    error_message: z.string().nullable(),
    size: z.number(),
    services: z.array(z.int()).describe('The id of each instance.'),
    time_submit: time,
    time_start: time,
    time_end: time,
  })
  .meta({ id: 'ZoeExecution' });

export type ExecutionRecord = z.output<typeof executionRecord>;

/** Zoe calls one instance a service. */
export const serviceRecord = z
  .object({
    id: z.int(),
    name: z.string(),
    execution_id: z.int(),
    service_group: z.string().describe('The name of the service in the ZApp.'),
    description: zappService.optional(),
    essential: z.boolean(),
    status: z.enum(['created', 'starting', 'active', 'terminating', 'inactive', 'error']),
    error_message: z.string().nullable().optional(),
    backend_status: z.enum(['undefined', 'started', 'destroyed', 'oom-killed', 'dead']),
    backend_id: z.string().nullable().describe("The container's UUID."),
    backend_host: z.string().nullable(),
    ip_address: z.string().nullable(),
    dns_name: z.string().optional(),
    restart_count: z.int(),
  })
  .meta({ id: 'ZoeService' });

export type ServiceRecord = z.output<typeof serviceRecord>;

export const endpoint = z
  .tuple([z.string(), z.string(), z.null()])
  .describe("A name, a URL, and null in place of the path on Zoe's reverse proxy.");

export type Endpoint = z.output<typeof endpoint>;
