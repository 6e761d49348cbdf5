import { z } from 'zod';
import { SCHEDULING_ORDERS, type ContainerStart, type SimulationReport } from '@reprise/domain';
import {
  decimal,
  filledText,
  flag,
  integer,
  listOf,
  mapOf,
  oneOf,
  optional,
  strictObject,
} from '@reprise/schema';
import { A_MOMENT, failure, moment, schemaOf, time } from '../http/common-schemas';

export const MAX_ADDED_HOSTS = 1000;

const limitChanges = strictObject(
  optional({
    vcpus: decimal(0).nullable(),
    ram: integer(0).nullable().describe('In bytes.'),
    gpus: integer(0).nullable(),
    max_priority: integer(1, 1000).nullable().describe('A higher priority is lowered to this.'),
    weight: decimal(0.001, 1_000_000).nullable(),
  }),
);

const addedHosts = strictObject({
  count: integer(1, MAX_ADDED_HOSTS).default(1),
  vcpus: decimal(0.001),
  ram: integer(1).describe('In bytes.'),
  gpus: integer(0).default(0),
  partitions: listOf(filledText).default([]),
});

export const simulationBody = strictObject(
  optional({
    since: moment.describe(`The span begins here: ${A_MOMENT}. By default, where the log begins.`),
    until: moment.describe('The span ends here. By default, where the log ends.'),
    order: oneOf(...SCHEDULING_ORDERS),
    half_life_seconds: decimal(1).describe('Of recent use.'),
    preemption: flag,
    limits: mapOf(limitChanges).describe(
      'By user name or UUID, or `*` for every user. Null removes a limit.',
    ),
    recorded_limits: flag.describe(
      "Change users' limits and weights when the log does, instead of using today's.",
    ),
    add_hosts: listOf(addedHosts),
    remove_hosts: listOf(filledText).describe(
      "Executors' names or UUIDs, or `*` for all that are in the log.",
    ),
    starts: flag.describe("Also send each container's start."),
  }),
);

const compared = <S extends z.ZodType>(schema: S): Record<'recorded' | 'simulated', S> => ({
  recorded: schema,
  simulated: schema,
});

const share = z.number().nullable();
const shares = z
  .object({ vcpus: share, ram: share, gpus: share })
  .describe(
    'The share of each resource that containers held, from 0 to 1. Null for one that was not offered.',
  );

const waits = z.object({
  started: z
    .int()
    .describe('The requests that a container started for. The others reused a result, or never started.'),
  never_started: z.int(),
  median_wait_seconds: z.number().nullable(),
  p95_wait_seconds: z.number().nullable(),
});

const overall = waits.extend({
  finished_at: time
    .nullable()
    .describe('Null if no request finished, or if some are unfinished where the log ends.'),
  use: shares,
  interrupted: z.int().describe('The runs that were evicted, or whose host went away.'),
});

const report = schemaOf<SimulationReport>()(
  z.object({
    since: time,
    until: time,
    policy: z.object({
      order: z.enum(SCHEDULING_ORDERS),
      half_life_seconds: z.number(),
      preemption: z.boolean(),
    }),
    requests: z.int(),
    estimated_run_times: z.int().describe('The containers that ran for a time that the log does not have.'),
    limits_changed: z
      .boolean()
      .describe('Today’s limits and weights were used, and some user had others at the time.'),
    skipped_events: z.int().describe('The events that were too damaged to read.'),
    ...compared(overall),
    users: z.array(
      z.object({ user: z.string(), username: z.string(), requests: z.int(), ...compared(waits) }),
    ),
    hosts: z.array(z.object({ host: z.string(), name: z.string(), ...compared(shares.nullable()) })),
    never_started: z
      .array(
        z.object({
          request: z.string(),
          username: z.string(),
          reason: z.string(),
          recorded_start: z.boolean().describe('Whether it really did start.'),
        }),
      )
      .describe('Up to 10,000 of the requests that never start in the simulation.'),
  }),
);

const containerStart = schemaOf<ContainerStart>()(
  z.object({
    container: z.string(),
    username: z.string(),
    ...compared(z.object({ started_at: time, host: z.string() }).nullable()),
  }),
);

export const simulationLine = z.union([
  z.object({ doing: z.enum(['reading', 'replaying']), count: z.int(), total: z.int() }),
  z.object({ starts: z.array(containerStart) }),
  report.extend({ done: z.literal(true) }).meta({ id: 'SimulationReport' }),
  failure,
]);
