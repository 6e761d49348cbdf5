import { expect, it } from 'vitest';
import { Counter, Gauge } from './series';

const span = { start: 100, end: 140, steps: 4 };

it.each([
  ['shorter than a step', 112, 117, [0, 1, 0, 0], 0],
  ['across steps', 105, 130, [1, 2, 2, 0], 0],
  ['from before the start', 0, 115, [2, 1, 0, 0], 0],
  ['not ended', 135, Infinity, [0, 0, 0, 1], 2],
  ['ended only later', 120, 141, [0, 0, 2, 2], 2],
  ['begun at the very end', 140, Infinity, [0, 0, 0, 0], 2],
  ['ended at the very end', 130, 140, [0, 0, 0, 2], 0],
  ['over before the start', 0, 50, [0, 0, 0, 0], 0],
  ['never begun', Infinity, Infinity, [0, 0, 0, 0], 0],
])('a gauge gives the means of work that is %s', (_, from, to, means, last) => {
  const gauge = new Gauge(span);
  gauge.add(from, to, 2);
  expect(gauge.read()).toEqual({ means, last });
});

it('a counter puts each time in one step, and the end in the last', () => {
  const counter = new Counter(span);
  for (const time of [100, 109, 110, 140]) counter.add(time);
  expect(counter.read()).toEqual([2, 1, 0, 1]);
});
