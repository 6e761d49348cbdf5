import { expect, it } from 'vitest';
import { Pool } from './pool';

it('a pool gives one holder half, all holders the whole, and a refused one nothing', () => {
  const pool = new Pool({ most: 10, unit: 'things', setting: 'THINGS' });
  pool.take('ada', 5);
  expect(() => pool.take('ada', 1)).toThrow('your calls have taken half of the limit of 10 things (THINGS)');
  pool.take('bob', 4);
  expect(() => pool.take('eve', 2)).toThrow('this gateway has reached the limit of 10 things (THINGS)');

  pool.give('ada', 4);
  expect(() => pool.take('eve', 5)).not.toThrow();
});
