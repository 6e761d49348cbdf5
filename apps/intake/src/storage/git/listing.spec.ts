import { expect, it } from 'vitest';
import { checkOut, parseListing } from './listing';

/** Entries are `folder/`, `file` or `link -> target`. A file's id is its path. */
function checkoutOf(...entries) {
  const targets = new Map();
  const lines = entries.map((entry, index) => {
    const [path, target] = entry.split(' -> ');
    if (path.endsWith('/')) return `040000 tree t${index}       -\t${path.slice(0, -1)}\0`;
    if (target === undefined) return `100644 blob f${index}       1\t${path}\0`;
    targets.set(`l${index}`, target);
    return `120000 blob l${index}       1\t${path}\0`;
  });
  const { files } = checkOut(parseListing(Buffer.from(lines.join(''))).root, targets);
  return Object.fromEntries(Array.from(files, ([path, { id }]) => [path, entries[id.slice(1)]]));
}

it('follows chains of links, and takes ".." from where a link has led', () => {
  expect(checkoutOf('a/', 'a/b/', 'a/x', 'deep -> a/b', 'one -> two', 'two -> ./deep/../x')).toEqual({
    'a/x': 'a/x',
    one: 'a/x',
    two: 'a/x',
  });
});

it('leaves out links that leave the tree, lead nowhere, loop, or pass through a file', () => {
  const links = ['abs -> /x', 'up -> ../x', 'gone -> y', 'p -> q', 'q -> p', 'self -> .', 'through -> x/'];

  expect(checkoutOf('x', ...links)).toEqual({ x: 'x' });
});

it('ends at folders that link to each other', () => {
  expect(Object.keys(checkoutOf('a/', 'a/b -> ../b', 'a/x', 'b/', 'b/a -> ../a', 'b/y'))).toEqual([
    'a/b/y',
    'a/x',
    'b/a/x',
    'b/y',
  ]);
});

it('refuses links that multiply past the limit', () => {
  const level = (n) => [`d${n}/`, `d${n}/l -> ../d${n + 1}`, `d${n}/r -> ../d${n + 1}`];

  expect(() => checkoutOf(...Array.from({ length: 30 }, (_, n) => level(n)).flat())).toThrow(
    'more than the limit',
  );
});

it.each([['..'], ['.git/'], ['a', 'a'], ['a -> b', 'a/x'], ['n'.repeat(256)]])(
  'refuses a tree with %j',
  (...entries) => {
    expect(() => checkoutOf(...entries)).toThrow('cannot be checked out');
  },
);

it('refuses a name that is not UTF-8', () => {
  expect(() => parseListing(Buffer.from('100644 blob f 1\tcaf\xe9\0', 'latin1'))).toThrow('not UTF-8');
});
