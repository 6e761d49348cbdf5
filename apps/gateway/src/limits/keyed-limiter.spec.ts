import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { KeyedLimiter } from './keyed-limiter';

it("a key's further turns wait in order, and another key's do not", async () => {
  const limiter = new KeyedLimiter(2);
  const begun = [];
  const take = (name) => limiter.take(name[0]).then((end) => (begun.push(name), end));
  const [first] = ['a1', 'a2', 'a3', 'a4', 'b1'].map(take);
  await setImmediate();
  expect(begun).toEqual(['a1', 'a2', 'b1']);

  (await first)();
  (await first)();
  await setImmediate();
  expect(begun).toEqual(['a1', 'a2', 'b1', 'a3']);
});
