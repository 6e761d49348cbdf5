import { expect, it } from 'vitest';
import { bundlesOf } from './bundles';

const file = (path, size = 10, isMatch = true) => ({
  path,
  isFile: true,
  isMatch,
  scanned: {
    files: new Map([[path.split('/').at(-1), { source: path, size }]]),
    folders: [],
    bytes: size,
    warnings: [],
  },
});
const many = (count, size) => Array.from({ length: count }, (_, index) => file(`in/${index}.csv`, size));
const contentsOf = (inputs) => bundlesOf(inputs).map(({ scanned }) => [...scanned.files.keys()].join());

it('puts 10,000 small matches in about a hundred collections, each match in one', () => {
  const inputs = many(10_000);
  const bundles = bundlesOf(inputs);

  expect(bundles.length).toBeGreaterThan(40);
  expect(bundles.length).toBeLessThan(160);
  expect(bundles.reduce((sum, { paths }) => sum + paths.size, 0)).toBe(inputs.length);
});

it('changes one bundle when a match is removed', () => {
  const inputs = many(2000);
  const before = new Set(contentsOf(inputs));

  for (const index of [0, 1000, 1998])
    expect(contentsOf(inputs.toSpliced(index, 1)).filter((bundle) => !before.has(bundle))).toHaveLength(1);
});

it('keeps a bundle to about 8 MiB', () => {
  for (const { scanned } of bundlesOf(many(100, 2 ** 20)))
    expect(scanned.bytes).toBeLessThanOrEqual(9 * 2 ** 20);
});

it('gives a large match, and an input that is not a match, a collection of its own', () => {
  const inputs = [file('a'), file('large', 2 ** 20 + 1), file('named', 1, false), file('b')];

  expect(contentsOf(inputs)).toEqual(['a,b', 'large', 'named']);
});

it('keeps apart matches that have the same name', () => {
  const folder = {
    path: 'c/reads',
    isFile: false,
    isMatch: true,
    scanned: {
      files: new Map([['x', { source: 'c/reads/x', size: 1 }]]),
      folders: [''],
      bytes: 1,
      warnings: [],
    },
  };
  const [{ scanned, paths }] = bundlesOf([file('a/reads'), file('b/reads'), folder]);
  const [first, second, third] = [...paths.values()].map((path) => path.slice(1));

  expect(first).toBe('reads');
  expect([first, second, `${third}/x`].map((path) => scanned.files.get(path).source)).toEqual([
    'a/reads',
    'b/reads',
    'c/reads/x',
  ]);
  expect(scanned.folders).toEqual([third]);
});
