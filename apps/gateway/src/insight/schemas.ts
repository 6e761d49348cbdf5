import { z } from 'zod';
import type { Explanation, FileChanges, UsageInterval, UsageTotal } from '@reprise/domain';
import { containerState } from '@reprise/replies';
import { json } from '@reprise/schema';
import { schemaOf, time } from '../http/common-schemas';

const strings = z.array(z.string());

export const fileChanges = schemaOf<FileChanges>()(
  z.object({
    added: strings,
    removed: strings,
    changed: strings,
    unchecked: strings.describe('Files of equal size that are too large to compare.'),
    more: z.int().describe('How many further paths differ.'),
  }),
).meta({ id: 'FileChanges' });

const difference = z.object({
  field: z.string(),
  from: json.optional(),
  to: json.optional(),
  files: fileChanges.optional(),
});

const aboutOne = z.object({
  uuid: z.string(),
  verdict: z.enum(['idle', 'waiting', 'ran', 'reused']),
  reasons: strings.describe('Sentences for a person. The other members have the same facts for a program.'),
  container: z.string().nullable(),
  failure: z
    .object({
      cause: z.enum(['exit-code', 'memory', 'time-limit', 'output-rejected', 'executor', 'error']),
      summary: z.string().describe('A sentence for a person.'),
      exit_code: z.int().nullable(),
      stderr: strings.describe('The last lines of standard error.'),
    })
    .optional()
    .describe('Why it did not succeed, if it had a container and nobody cancelled it.'),
  not_reusable_reason: z
    .string()
    .optional()
    .describe("Why no other request is given the container's result."),
  nearest: z
    .object({ container: z.string(), differences: z.array(difference) })
    .optional()
    .describe('For a new container: the most similar earlier container that you may read.'),
  queue: z
    .object({ place: z.int().nullable().describe('Null far down the queue.'), lacking: z.string() })
    .optional(),
  held_back: z
    .union([
      z.object({ cause: z.literal('disabled') }),
      z.object({
        cause: z.literal('limit'),
        resource: z.enum(['vcpus', 'ram', 'gpus']),
        limit: z.number(),
        used: z.number().describe("What the user's containers have now."),
        needed: z.number(),
      }),
    ])
    .optional()
    .describe("For a queued request that its user's limits keep from starting."),
  expected_start: z
    .object({
      earliest: time.nullable(),
      latest: time.nullable(),
      unknown_because: z.string().nullable().describe('Why both times are null, if they are.'),
    })
    .optional()
    .describe('For a request that waits.'),
  waits_for: z
    .object({
      requests: strings.describe('Up to ten of the requests that have yet to succeed.'),
      more: z.int().describe('At most how many others there are.'),
      not_before: time.nullable(),
    })
    .optional()
    .describe('For a request that waits for other requests, or for a time.'),
  blocked: z
    .object({
      by: z.string().nullable().describe('The request that it waited for, and that did not succeed.'),
      first_cause: z.string().nullable().describe('The request at the start of the chain of failures.'),
    })
    .optional()
    .describe(
      'For a request that waited and could not run. Both are null if an output could not be mounted.',
    ),
  reuse: z
    .object({
      request: z.string().nullable().describe('The request that made the container, if you may read it.'),
      seconds_saved: z.number().nullable(),
    })
    .optional(),
});

export const explanation = schemaOf<Explanation>()(
  aboutOne.extend({
    parts: z
      .array(aboutOne.extend({ name: z.string() }))
      .optional()
      .describe('For an application: its instances that wait.'),
  }),
).meta({ id: 'Explanation' });

export const reach = z.object({
  requests: strings.describe('The requests that were assigned the container.'),
  consumers: z
    .array(z.object({ container: z.string(), consumed: z.string(), state: containerState }))
    .describe(
      'The containers that mounted its output, directly or not, each with the container that it read from.',
    ),
  truncated: z.boolean().describe('Whether either list was cut short.'),
});

/** Where a container's result has gone. */
export type Reach = z.output<typeof reach>;

export const usageTotal = schemaOf<UsageTotal>()(
  z.object({
    user: z.string(),
    username: z.string(),
    requests: z.int(),
    reused: z.int(),
    cpu_seconds: z.number(),
    gib_seconds: z.number(),
    cpu_seconds_saved: z
      .number()
      .describe('What the requests would have cost with no reuse, less what they did cost.'),
    cpu_seconds_used: z.number().describe('The CPU time that was measured.'),
    gib_seconds_used: z.number().describe('Running time, times the peak of memory that was measured.'),
    cpu_efficiency: z.number().nullable().describe('Used over allocated, among the measured containers.'),
    memory_efficiency: z.number().nullable().describe('Peak over allocated, among the measured containers.'),
  }),
).meta({ id: 'UsageTotal' });

export const usageInterval = schemaOf<UsageInterval>()(
  z.object({
    user: z.string(),
    request: z.string(),
    container: z.string(),
    start: time,
    end: time.nullable().describe('Null if the interval has not ended.'),
    priority: z.int(),
    state: containerState,
    seconds: z.number().describe("The request's share of the container's running time."),
    vcpus: z.number(),
    ram: z.number(),
  }),
).meta({ id: 'UsageInterval' });
