import { expect, it } from 'vitest';
import { Pool } from './pool';

it('one holder may take half of a pool, all holders the whole, and a refused take counts for nothing', () => {
  const pool = new Pool({ most: 10, unit: 'things', setting: 'THINGS' });
  pool.take('ada', 5);
  expect(() => pool.take('ada', 1)).toThrow('your calls have taken half of the limit of 10 things (THINGS)');
  pool.take('bob', 4);
  expect(() => pool.take('eve', 2)).toThrow('this gateway has reached the limit of 10 things (THINGS)');

  pool.release('ada', 4);
  expect(() => pool.take('eve', 5)).not.toThrow();
});
