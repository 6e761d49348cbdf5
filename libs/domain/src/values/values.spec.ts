import fc from 'fast-check';
import { expect, it } from 'vitest';
import { likeSource } from '../filters/like';
import { canonicalJson } from './json';
import { parseTimestamp, timestampOf } from './time';

it('canonical JSON reads back as the value', () => {
  fc.assert(
    fc.property(
      fc.json(),
      (text) => void expect(JSON.parse(canonicalJson(JSON.parse(text)))).toEqual(JSON.parse(text)),
    ),
  );
});

it.each([
  ['2030-01-02', '2030-01-02T00:00:00.000000000Z'],
  ['2030-01-02 03:04', '2030-01-02T03:04:00.000000000Z'],
  ['2030-01-02T03:04:05.123456789Z', '2030-01-02T03:04:05.123456789Z'],
  ['2030-01-02T00:30:00.5+0100', '2030-01-01T23:30:00.500000000Z'],
  ['2030-02-30', undefined],
  ['2030-13-01', undefined],
  ['01/02/2030', undefined],
])('reads the time %s', (text, expected) => {
  expect(parseTimestamp(text)).toBe(expected);
});

it('reads any time in any zone as the moment that it is', () => {
  const moment = fc.date({ min: new Date('1971-01-01'), max: new Date('9000-01-01'), noInvalidDate: true });
  fc.assert(
    fc.property(moment, fc.integer({ min: -12, max: 14 }), (date, hours) => {
      const local = new Date(date.getTime() + hours * 3600_000).toISOString().slice(0, -1);
      const zone = `${hours < 0 ? '-' : '+'}${String(Math.abs(hours)).padStart(2, '0')}:00`;
      expect(parseTimestamp(local + zone)).toBe(timestampOf(date.getTime()));
    }),
  );
});

it('a like pattern matches what its definition says', () => {
  const like = (pattern, text) => {
    if (pattern === '') return text === '';
    if (pattern[0] === '%')
      return like(pattern.slice(1), text) || (text !== '' && like(pattern, text.slice(1)));
    return (
      text !== '' && (pattern[0] === '_' || pattern[0] === text[0]) && like(pattern.slice(1), text.slice(1))
    );
  };
  const from = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 6 });
  fc.assert(
    fc.property(
      from('a.(\n%%_'),
      from('aa.(\n'),
      (pattern, text) => new RegExp(likeSource(pattern), 'su').test(text) === like(pattern, text),
    ),
    { numRuns: 3000 },
  );
});

it('a like pattern that would make a plain expression backtrack for years just fails', () => {
  expect(new RegExp(likeSource(`${'%a'.repeat(40)}%b`), 'su').test('a'.repeat(1000))).toBe(false);
});
