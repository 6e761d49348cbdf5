import { expect, it } from 'vitest';
import { formatRelativeTime, formatRunTime } from './format';

const now = Date.parse('2030-06-01T12:00:00Z');

it.each([
  ['2030-06-01T11:59:59.600000000Z', 'just now'],
  ['2030-06-01T11:59:59Z', '1 second ago'],
  ['2030-06-01T11:00:01Z', '59 minutes ago'],
  ['2030-06-01T11:00:00Z', '1 hour ago'],
  ['2030-05-03T12:00:00Z', '29 days ago'],
  ['2028-05-03T12:00:00Z', '2 years ago'],
  ['2030-06-03T12:00:00Z', 'in 2 days'],
])('%s is %s', (time, text) => expect(formatRelativeTime(time, now)).toBe(text));

it('a run time counts up to now until the container has finished', () => {
  const start = '2030-06-01T11:58:30Z';
  expect(formatRunTime({ started_at: null, finished_at: start }, now)).toBeUndefined();
  expect(formatRunTime({ started_at: start, finished_at: null }, now)).toBe('1.5 min');
  expect(formatRunTime({ started_at: start, finished_at: '2030-06-01T11:58:32Z' }, now)).toBe('2.0 s');
});
