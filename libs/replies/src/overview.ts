import { z } from 'zod';
import { time } from './values';

const series = z.array(z.number());

const level = z
  .object({ means: series, last: z.number() })
  .meta({ id: 'Level', description: 'A level over time: its mean in each step, and its value at the end.' });

const hostLoad = z.object({
  uuid: z.string(),
  name: z.string(),
  present: z.boolean(),
  drained: z.boolean(),
  capacity: z.object({ vcpus: z.number(), ram: z.number() }),
  vcpus: level,
  ram: level,
});

export const overview = z
  .object({
    start: time,
    end: time,
    queued: level,
    running: level,
    requests: series,
    reused: series,
    cpu_seconds_saved: series,
    hosts: z.array(hostLoad).optional().describe('Only for administrators.'),
  })
  .meta({
    id: 'Overview',
    description: 'Each series has one number for each of the equal steps from `start` to `end`.',
  });

export type Level = z.output<typeof level>;
export type HostLoad = z.output<typeof hostLoad>;
export type Overview = z.output<typeof overview>;
