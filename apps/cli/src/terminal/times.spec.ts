import { afterEach, expect, it, vi } from 'vitest';
import { duration, timeLimit, timeOrAge, timeOrDelay } from './times';

afterEach(() => vi.useRealTimers());

it.each([
  ['90', 90],
  ['90s', 90],
  ['1h30m', 5400],
  ['2w', 1_209_600],
])('%s is %d seconds', (text, seconds) => expect(duration(text)).toBe(seconds));

it.each(['', 'h', '-1h', '1.5h', '2 h', '1h30'])('"%s" is not a duration', (text) => {
  expect(() => duration(text)).toThrow('such as 90s');
});

it('an age counts back from now, and a time or a position stays as it is', () => {
  vi.setSystemTime('2030-01-02T03:00:00Z');
  expect(['2h', '999999999w', '2030-01-02', '120'].map(timeOrAge)).toEqual([
    '2030-01-02T01:00:00.000Z',
    '1970-01-01T00:00:00.000Z',
    '2030-01-02',
    '120',
  ]);
  expect(() => timeOrAge('yesterday')).toThrow('an age such as');
});

it('a delay counts on from now', () => {
  vi.setSystemTime('2030-01-02T03:00:00Z');
  expect(['30d', '2031-01-02'].map(timeOrDelay)).toEqual(['2030-02-01T03:00:00.000Z', '2031-01-02']);
});

it('a time limit is more than zero, and no more than its maximum', () => {
  expect(timeLimit(60)('1m')).toBe(60);
  expect(() => timeLimit(60)('0')).toThrow('at least 1s');
  expect(() => timeLimit(60)('61')).toThrow('at most 60s');
});
