import { z } from 'zod';
import { kindOf, parseTimestamp, type LogEvent } from '@reprise/domain';
import { filledText, integer, matching, text } from '@reprise/schema';

/** A time exactly as the log writes it: in UTC, with nanoseconds. */
export const logTime = matching((value) => parseTimestamp(value) === value, 'a time').meta({
  format: 'date-time',
});

/** An event's members, in archives and in replies. */
export const EVENT_MEMBERS = {
  id: filledText,
  position: integer(1).describe("The event's place in the whole log, from 1 and with no gaps."),
  stream: matching(
    (uuid) => kindOf(uuid) !== undefined,
    'the UUID of a kind of object that this release knows',
  ).describe('The UUID of the object that the event is about.'),
  version: integer(1).describe("The event's place in its stream, from 1."),
  type: filledText,
  time: logTime,
  actor: text.describe('The user who asked for the change, or `service:NAME`.'),
  owner: text.nullable().describe('The user who owns the object. Null if the system does.'),
  causation: text.describe('The id of the command or event that led directly to this event.'),
  correlation: text.describe("The id of the client's call that the event goes back to."),
  schema: integer(1).describe('The version of the shape of `data`.'),
  data: z.unknown().nonoptional(),
} satisfies Record<keyof LogEvent, z.ZodType>;
