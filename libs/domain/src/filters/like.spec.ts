import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isLike, likeSource } from './like';

const characters = [...'aaabAB%_\\.\n😀ıIiſsKΣς'];
const text = fc.string({ unit: fc.constantFrom(...characters), maxLength: 80, size: 'max' });

/** A pattern that is close to the text, so that about half of them match. */
const textAndPattern = text.chain((value) => {
  const tokens = [...value].map((character) => {
    const exact = fc.constant(character.replace(/[%_\\]/, '\\$&'));
    const loose = fc.constantFrom('_', '%', '%%', character.toUpperCase(), character.toLowerCase());
    return fc.oneof({ arbitrary: exact, weight: 8 }, loose);
  });
  return fc.tuple(fc.constant(value), fc.tuple(...tokens, fc.constantFrom('', '', '%', '_')));
});

it('a pattern matches what its regular expression for MongoDB matches', () => {
  fc.assert(
    fc.property(textAndPattern, fc.boolean(), ([value, tokens], ignoreCase) => {
      const pattern = tokens.join('');
      const expression = new RegExp(likeSource(pattern), ignoreCase ? 'isu' : 'su');

      expect(isLike(value, pattern, ignoreCase)).toBe(expression.test(value));
    }),
    { numRuns: 500 },
  );
});
