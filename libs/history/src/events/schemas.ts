import { z } from 'zod';
import { EVENT_MEMBERS } from '@reprise/archives';
import { EMITTERS, type LogEvent } from '@reprise/domain';

export const logEvent = z
  .object({
    ...EVENT_MEMBERS,
    type: z.enum(Object.keys(EMITTERS)),
    data: z.record(z.string(), z.unknown()).describe('Its members depend on `type`.'),
  })
  .meta({ id: 'Event' }) as z.ZodType as z.ZodType<LogEvent>;

export const eventList = z
  .object({
    items: z.array(logEvent),
    position: z.int().describe("The next call's `after`."),
    until: z.int().describe('Where the listing ends. It is complete once `position` equals this.'),
  })
  .meta({ id: 'EventPage' });

export type EventList = z.output<typeof eventList>;

export const latestEvents = z
  .object({
    items: z.array(logEvent).describe('The newest first.'),
    until: z.int(),
    time: z
      .string()
      .meta({ format: 'date-time' })
      .nullable()
      .describe('When the event at `until` was recorded. Null before the first event.'),
  })
  .meta({ id: 'LatestEvents' });

export type LatestEvents = z.output<typeof latestEvents>;
