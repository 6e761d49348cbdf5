import { expect, it } from 'vitest';
import { alternativesTo, MAX_ALTERNATIVES } from './alternatives';

const spelled = (older) =>
  alternativesTo({ a: 0, fixed: '-', b: 0 }, new Map(Object.entries(older))).map((set) =>
    Object.values(set).join(''),
  );

it('gives every other combination once, the newest first', () => {
  expect(spelled({ a: [1, 2], fixed: [], b: [1] })).toEqual(['1-0', '0-1', '2-0', '1-1', '2-1']);
  expect(spelled({})).toEqual([]);
});

it('cuts off the oldest at the limit', () => {
  const found = spelled({ a: Array.from({ length: 1000 }, (_, index) => index + 1) });

  expect([found.length, found.at(-1)]).toEqual([MAX_ALTERNATIVES, `${MAX_ALTERNATIVES}-0`]);
});
