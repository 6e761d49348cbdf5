import { expect, it } from 'vitest';
import { linesOf } from './log-text';

const [first, second] = ['2030-01-01T00:00:01.000000000Z', '2030-01-01T00:00:02.000000000Z'];
const log = `${first} \u001b[31mred\u001b[0m\n${second}  indented\n`;

it('splits each line from its time, and drops colour codes', () => {
  expect(linesOf(log)).toEqual([
    { time: first, text: 'red' },
    { time: second, text: ' indented' },
  ]);
});

it('stops at a moment in the past', () => {
  expect(linesOf(log, Date.parse(first))).toEqual([{ time: first, text: 'red' }]);
});

it('an empty log has no lines, and the end of a cut line has no time', () => {
  expect(linesOf('')).toEqual([]);
  expect(linesOf('the rest')).toEqual([{ time: '', text: 'the rest' }]);
});
