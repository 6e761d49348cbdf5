import { InvalidArgumentError } from 'commander';
import { parseDuration } from '@reprise/platform';

const LAST_TIME = Date.parse('9999-12-31T23:59:59Z');

/** Parses a length of time into seconds. A number alone is seconds. */
export function duration(text: string): number {
  const seconds = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
  if (seconds === undefined) throw new InvalidArgumentError('It must be a time such as 90s, 10m, 2h or 7d.');
  return seconds;
}

/** A timer that is set for more than 24 days fires at once. */
export const MAX_TIMER_SECONDS = 24 * 86_400;

/** Parses a duration that is not zero. */
export function timeLimit(max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const seconds = duration(text);
    if (seconds === 0) throw new InvalidArgumentError('It must be at least 1s.');
    if (seconds > max) throw new InvalidArgumentError(`It must be at most ${max}s.`);
    return seconds;
  };
}

/** Turns a duration such as `30d` into the time that long from now. The gateway reads any other text. */
export function timeOrDelay(text: string): string {
  const seconds = parseDuration(text);
  if (seconds === undefined) return text;
  return new Date(Math.min(Date.now() + seconds * 1000, LAST_TIME)).toISOString();
}

/** Turns an age such as `2h` into the time that long ago. The gateway reads any other text. */
export function timeOrAge(text: string): string {
  const seconds = parseDuration(text);
  if (seconds !== undefined) return new Date(Math.max(Date.now() - seconds * 1000, 0)).toISOString();
  if (text === 'now' || /^\d+($|-)/.test(text)) return text;
  throw new InvalidArgumentError(
    'It must be an age such as 10m, 2h or 7d, or a time such as 2030-01-02T03:04.',
  );
}

/** The position in the log that the result of `timeOrAge` names. Undefined if it names a time. */
export const positionIn = (text: string): number | undefined =>
  /^\d+$/.test(text) ? Number(text) : undefined;

/** The arguments that declare `--at`. */
export const AT = [
  '--at <position|time>',
  'as things stood at this position in the log, at this time, or this long ago',
  timeOrAge,
] as const;
