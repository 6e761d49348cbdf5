import type { z } from 'zod';
import { names } from '@reprise/arvados';
import { EMITTERS, forbidden, invalid, kindOf, type Caller } from '@reprise/domain';
import { PointInTime, type Journal } from '@reprise/event-log';
import { integer, listOf, matching, parse, parseWithin, preprocessed, timestamp } from '@reprise/schema';
import { A_MOMENT, moment } from '../../http/common-schemas';
import type { Call } from '../../http/route';

export interface EventQuery {
  /** Whose view of the log it is: the caller's, or that of a user whom an administrator names. */
  viewer: Caller;
  objects?: string[];
  types?: string[];
  after: number;
  /** Inclusive. */
  until: number;
}

/** A list whose items are separated by commas, or are given as repeats of the parameter. */
const several = (item: z.ZodString): z.ZodType<string[], string[]> =>
  preprocessed((value, context) => parseWithin(context, names, value), listOf(item));

const objectUuid = matching((text) => kindOf(text) !== undefined, 'the UUID of an object');
const userUuid = matching((text) => kindOf(text) === 'user', 'the UUID of a user');
const eventType = matching(
  (text) => Object.hasOwn(EMITTERS, text),
  'a type of event, such as RequestCreated',
).meta({
  enum: Object.keys(EMITTERS).sort(),
});
const position = integer(0);

/** The parameters that choose events. */
export const EVENT_FILTERS = {
  after: moment.optional().describe(`Start after this moment: ${A_MOMENT}.`),
  since: timestamp.optional().describe('From this time on.'),
  until: moment.optional().describe(`Up to this moment: ${A_MOMENT}.`),
  object: several(objectUuid).optional().describe('Only events of the objects with these UUIDs.'),
  type: several(eventType).optional().describe('Only events of these types.'),
  user: userUuid
    .optional()
    .describe('As the user with this UUID sees the log. Only administrators may name another.'),
};

type EventCall = Call<typeof EVENT_FILTERS>;

export async function readEventQuery(call: EventCall, journal: Journal): Promise<EventQuery> {
  const { until } = call.query;
  return {
    viewer: viewerOf(call),
    objects: distinctIfAny(call.query.object),
    types: distinctIfAny(call.query.type),
    after: await startOf(call, journal),
    until: until === undefined ? journal.position : (await PointInTime.at(journal, until, 'until')).position,
  };
}

const distinctIfAny = (items: string[] = []): string[] | undefined =>
  items.length > 0 ? [...new Set(items)] : undefined;

function viewerOf({ caller, query: { user } }: EventCall): Caller {
  if (user === undefined) return caller;
  if (!caller.admin && user !== caller.user)
    throw forbidden("user: only an administrator can read another user's events");
  return { ...caller, user, admin: false };
}

async function startOf({ request, query: { after, since } }: EventCall, journal: Journal): Promise<number> {
  if (after !== undefined && since !== undefined) throw invalid('since', 'cannot be given with after');
  // A browser that reconnects repeats its first URL, so the header has to win.
  const resumed = request.headers['last-event-id'];
  if (resumed)
    return (await PointInTime.at(journal, parse(position, resumed, 'Last-Event-ID'), 'Last-Event-ID'))
      .position;
  if (since !== undefined) return journal.store.lastPosition(journal.position, (time) => time < since);
  return after === undefined ? 0 : (await PointInTime.at(journal, after, 'after')).position;
}
