import { describe, expect, it } from 'vitest';
import { dependencyOrder } from './order';

describe('ordering by dependencies', () => {
  it('keeps an order that is right already', () => {
    expect(dependencyOrder([[], [0], [], [2, 1]])).toEqual({ order: [0, 1, 2, 3] });
  });

  it('puts each item once, after all that it waits for', () => {
    expect(dependencyOrder([[1, 2, 2], [3], [3], []])).toEqual({ order: [3, 1, 2, 0] });
  });

  it('gives the members of a cycle, and not what leads to it', () => {
    expect(dependencyOrder([[1], [2], [4, 3], [1], []])).toEqual({ cycle: [1, 2, 3] });
  });

  it('finds an item that waits for itself', () => {
    expect(dependencyOrder([[], [1]])).toEqual({ cycle: [1] });
  });

  it('follows a chain that is longer than the call stack', () => {
    const length = 100_000;
    const { order } = dependencyOrder(
      Array.from({ length }, (_, item) => (item + 1 < length ? [item + 1] : [])),
    );
    expect([order.length, order[0], order.at(-1)]).toEqual([length, length - 1, 0]);
  });
});
