import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Ranking } from './ranking';

it('gives what scoring every item afresh would, however the scores rise', () => {
  const rises = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 3, Infinity)));
  fc.assert(
    fc.property(fc.array(fc.nat(5), { minLength: 1 }), rises, (start, steps) => {
      const scores = [...start];
      const ranking = new Ranking([...scores.keys()], (item) => scores[item]);
      for (const [item, rise] of steps) {
        scores[item % scores.length] += rise;
        const least = Math.min(...scores);
        expect(ranking.best()).toBe(least === Infinity ? undefined : scores.indexOf(least));
      }
    }),
  );
});
