import { names } from '@reprise/arvados';
import {
  EMITTERS,
  forbidden,
  integer,
  invalid,
  kindOf,
  listOf,
  matching,
  timestamp,
  type Caller,
  type Reader,
} from '@reprise/domain';
import { moment, PointInTime, type Journal } from '@reprise/event-log';
import type { Call } from '../../http/call';

export interface EventQuery {
  /** Whose view of the log it is: the caller's, or that of a user whom an administrator names. */
  viewer: Caller;
  objects?: string[];
  types?: string[];
  after: number;
  /** Inclusive. */
  until: number;
}

/** Separated by commas, or given more than once. */
function several(read: Reader<string>): Reader<string[] | undefined> {
  return (value, field) => {
    const items = listOf(read)(names(value, field), field);
    return items.length > 0 ? [...new Set(items)] : undefined;
  };
}

const objectUuid = matching((text) => kindOf(text) !== undefined, 'the UUID of an object');
const userUuid = matching((text) => kindOf(text) === 'user', 'the UUID of a user');
const eventType = matching(
  (text) => Object.hasOwn(EMITTERS, text),
  'a type of event, such as RequestCreated',
);

function viewerOf(call: Call): Caller {
  const { caller } = call;
  const user = call.parameter('user', userUuid);
  if (user === undefined) return caller;
  if (!caller.admin && user !== caller.user)
    throw forbidden("user: only an administrator can read another user's events");
  return { ...caller, user, admin: false };
}

async function startOf(call: Call, journal: Journal): Promise<number> {
  const [after, since] = [call.parameter('after', moment), call.parameter('since', timestamp)];
  if (after !== undefined && since !== undefined) throw invalid('since', 'cannot be given with after');
  // A browser that reconnects repeats its first URL, so the header has to win.
  const resumed = call.request.headers['last-event-id'];
  if (resumed)
    return (await PointInTime.at(journal, integer(0)(resumed, 'Last-Event-ID'), 'Last-Event-ID')).position;
  if (since !== undefined) return journal.store.lastPosition(journal.position, (time) => time < since);
  return after === undefined ? 0 : (await PointInTime.at(journal, after, 'after')).position;
}

export async function readEventQuery(call: Call, journal: Journal): Promise<EventQuery> {
  const until = call.parameter('until', moment);
  return {
    viewer: viewerOf(call),
    objects: call.parameter('object', several(objectUuid)),
    types: call.parameter('type', several(eventType)),
    after: await startOf(call, journal),
    until: until === undefined ? journal.position : (await PointInTime.at(journal, until, 'until')).position,
  };
}
