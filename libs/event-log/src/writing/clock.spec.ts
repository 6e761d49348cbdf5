import { expect, it } from 'vitest';
import { timeAfter } from './clock';

const at = (seconds) => `2030-01-01T00:00:${seconds}000Z`;

it.each([
  ['is now, in an empty log', '', 1, at('05.000000')],
  ['is now, after an earlier event', at('04.999999'), 1, at('05.000000')],
  ['is a microsecond later for each place in a commit', at('01.000000'), 3, at('05.000002')],
  ['follows an event of the same millisecond', at('05.000007'), 1, at('05.000008')],
  ['goes on when the clock has been set back', at('09.999999'), 2, at('10.000001')],
])("an event's time %s", (_, last, place, expected) => {
  expect(timeAfter(last, place, Date.parse(at('05.000000')))).toBe(expected);
});
