import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { itemName } from './item-names';

const nameOf = (file, variables = {}) => itemName(file, new Map(Object.entries(variables)));

describe("an item's name", () => {
  // Stored results of gathering steps depend on these exact names.
  it.each([
    ['a.csv', {}, 'a.csv'],
    ['Zürich/東京.csv', {}, 'Zürich,東京.csv'],
    [undefined, { SEED: '007', ALPHA: '-1e+3', EMPTY: '' }, 'ALPHA=-1e+3,EMPTY=,SEED=007'],
    ['a.csv', { N: '..' }, 'a.csv,N=..'],
  ])('is its file and variables: %s %j', (file, variables, name) => {
    expect(nameOf(file, variables)).toBe(name);
  });

  it('ends with a digest if a character had to be replaced', () => {
    const files = ['my table.csv', '.hidden', '-rf', '..', 'a,b', 'e\u0301'].map((file) => nameOf(file));
    expect([...files, nameOf(undefined, { URL: 'https://example.org/a' })]).toMatchInlineSnapshot(`
      [
        "my_table.csv~57688784f0e4",
        "_hidden~afb3162ddd3e",
        "_rf~9a3ec7beeff7",
        "_.~7f33222d2a02",
        "a_b~08fa42b1f836",
        "é~61ea32f9a5cb",
        "URL=https_example.org_a~ec97d694d921",
      ]
    `);
  });

  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'aA_,=~/. -é', 'e\u0301'), maxLength: 3 }),
    fc.string({ unit: 'binary' }).map((end) => `${'語'.repeat(60)}${end}`),
  );
  const item = fc.tuple(
    text.filter((file) => file !== ''),
    fc.dictionary(fc.constantFrom('A', 'a', 'A,B'), text),
  );

  it('is safe, short, and differs from that of every other item', () => {
    const items = fc.uniqueArray(item, {
      minLength: 100,
      selector: ([file, variables]) => JSON.stringify([file, Object.entries(variables).sort()]),
    });
    fc.assert(
      fc.property(items, (all) => {
        const names = all.map(([file, variables]) => nameOf(file, variables));
        expect(new Set(names.map((name) => name.normalize())).size).toBe(all.length);
        expect(
          names.filter((name) => /^[.-]|[\s/\\*?'"$\p{C}]/u.test(name) || Buffer.byteLength(name) > 150),
        ).toEqual([]);
      }),
      { numRuns: 30 },
    );
  });
});
