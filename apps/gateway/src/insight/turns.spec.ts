import { expect, it } from 'vitest';
import { Turns } from './turns';

it('lets a user go ahead of another’s backlog, and goes on after a failure', async () => {
  const [turns, order] = [new Turns(), []];
  const take = (user, name) =>
    turns.take(user, async () => {
      order.push(name);
      if (name === 'a1') throw new Error(name);
    });

  const results = await Promise.allSettled([
    take('ada', 'a1'),
    take('ada', 'a2'),
    take('ada', 'a3'),
    take('bob', 'b1'),
  ]);

  expect(order).toEqual(['a1', 'b1', 'a2', 'a3']);
  expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled', 'fulfilled', 'fulfilled']);
});
