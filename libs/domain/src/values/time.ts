/** UTC with nine fractional digits, as Arvados writes it. Two such texts compare as their times do. */
export type Timestamp = string;

export const timestampOf = (milliseconds: number): Timestamp =>
  `${new Date(milliseconds).toISOString().slice(0, -1)}000000Z`;

export const millisecondsOf = (time: Timestamp): number => Date.parse(time);

export const secondsAfter = (time: Timestamp, seconds: number): Timestamp =>
  timestampOf(millisecondsOf(time) + seconds * 1000);

const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Reads an ISO 8601 date or time. One with no zone is in UTC. */
export function parseTimestamp(text: string): Timestamp | undefined {
  const [, date, minute = '00:00', second = '00', fraction = '', zone = 'Z'] = ISO_8601.exec(text) ?? [];
  if (!date) return undefined;
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
  const whole = new Date(`${date}T${minute}:${second}${offset}`);
  // Date rolls 30 February over into March.
  if (Number.isNaN(whole.getTime()) || !new Date(date).toISOString().startsWith(date)) return undefined;
  const utc = whole.toISOString();
  return /^\d/.test(utc) ? `${utc.slice(0, 19)}.${fraction.padEnd(9, '0').slice(0, 9)}Z` : undefined;
}
