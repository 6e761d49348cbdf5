import { expect, it } from 'vitest';
import { Batcher } from './batcher';

it('puts what arrives during a batch into the next, and keeps keys and failures apart', async () => {
  const seen = [];
  let finishFirst;
  const batcher = new Batcher(async (items, key) => {
    seen.push([key, ...items]);
    if (items.includes(1)) await new Promise((_, reject) => (finishFirst = reject));
    return items.length;
  }, 2);

  const first = batcher.add('a', 1);
  expect(await batcher.add('b', 9)).toBe(1);
  const later = [2, 3, 4].map((item) => batcher.add('a', item));
  finishFirst(new Error('first'));

  await expect(first).rejects.toThrow('first');
  expect(await Promise.all(later)).toEqual([2, 2, 1]);
  expect(seen).toEqual([
    ['a', 1],
    ['b', 9],
    ['a', 2, 3],
    ['a', 4],
  ]);
});
