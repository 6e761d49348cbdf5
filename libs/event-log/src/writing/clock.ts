import { millisecondsOf, timestampOf, type Timestamp } from '@reprise/domain';

const microsecondsOf = (time: Timestamp): number => millisecondsOf(time) * 1000 + Number(time.slice(23, 26));

/**
 * The time for a commit's event number `place`, from 1. `last` is the time of the log's last event, or empty
 * if the log is. No two events share a time: the Arvados SDK pages by `created_at`, and repeats records that tie.
 */
export function timeAfter(last: Timestamp, place: number, nowMs: number): Timestamp {
  const micros = Math.max(nowMs * 1000 - 1, last ? microsecondsOf(last) : 0) + place;
  return `${timestampOf(Math.floor(micros / 1000)).slice(0, 23)}${String(micros % 1000).padStart(3, '0')}000Z`;
}
