import { readable } from '@reprise/decisions';
import {
  isPastDeletion,
  mayRead,
  notFound,
  timestampOf,
  type Caller,
  type Kind,
  type State,
  type States,
} from '@reprise/domain';
import { PointInTime, type Journal } from '@reprise/event-log';
import { parse } from '@reprise/schema';
import type { Call } from '../http/call';
import { moment } from '../http/common-schemas';

/** The calls whose `as_of` has had its effect. */
export const answeredFromThePast = new WeakSet<Call>();

export const asksAboutThePast = ({ parameters }: Call): boolean => (parameters.as_of ?? '') !== '';

/** The moment that a call's `as_of` names. Undefined if the call asks about the present. */
export async function pointInTimeOf(call: Call, journal: Journal): Promise<PointInTime | undefined> {
  if (!asksAboutThePast(call)) return undefined;
  const at = parse(moment, call.parameters.as_of, 'as_of');
  answeredFromThePast.add(call);
  return PointInTime.at(journal, at);
}

/**
 * An object as it stood, if the caller could read it then and can still. Administrators, who can
 * read the whole log, also get what has been deleted since.
 */
export async function readableAt<K extends Kind>(
  journal: Journal,
  pointInTime: PointInTime,
  caller: Caller,
  kind: K,
  uuid: string,
): Promise<States[K]> {
  const then = await pointInTime.load(kind, uuid);
  if (!then || !mayRead(caller, then)) throw notFound(`The ${kind} ${uuid}`);
  if (caller.admin) return then;
  const now: State = await readable(journal, caller, kind, uuid);
  if ('deleteAt' in now && isPastDeletion(now, timestampOf(Date.now())))
    throw notFound(`The ${kind} ${uuid}`);
  return then;
}
