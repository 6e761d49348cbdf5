import type { ExpectedStart } from '../insight/explanation';
import { millisecondsOf, timestampOf } from '../values/time';

/** Why a start cannot be told. None of these says anything about another user's work. */
const UNKNOWN = {
  waiting: 'it is not in the queue until its wait is over',
  unplaceable: 'no executor that takes work could run it',
  disabled: 'nothing starts for a disabled user',
  'over-limit': "it cannot start until its user's limit is raised",
  'no-end': 'it waits for work that runs until it is stopped, or that is not like any that has finished',
  'too-far': 'too much work is ahead of it',
  'too-large': 'the cluster has too many executors or running containers to look ahead',
  'not-queued': 'the scheduler does not have it in its queue',
  'no-answer': 'the scheduler did not answer',
};

export type UnknownStart = keyof typeof UNKNOWN;

export function expectedStartOf(start: { earliest: number; latest: number } | UnknownStart): ExpectedStart {
  return typeof start === 'string'
    ? { earliest: null, latest: null, unknown_because: UNKNOWN[start] }
    : { earliest: timestampOf(start.earliest), latest: timestampOf(start.latest), unknown_because: null };
}

const UNITS = [
  ['days', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

/** A sentence for a person. The range is rounded outwards, in a unit of which its end has at least three. */
export function describeExpectedStart(
  { earliest, latest, unknown_because: cause }: ExpectedStart,
  now: number,
): string {
  if (!earliest || !latest) return `Reprise cannot tell when it will start: ${cause}.`;
  const [from, to] = [millisecondsOf(earliest) - now, millisecondsOf(latest) - now];
  const [unit, length] = UNITS.find(([, each]) => to >= 3 * each) ?? ['s', 1000];
  const [least, most] = [Math.floor(from / length), Math.max(Math.ceil(to / length), 1)];
  const range = least > 0 ? `in ${least} to ${most}` : `within ${most}`;
  return `It is expected to start ${range} ${unit}, by ${latest.slice(0, 19)}Z.`;
}
