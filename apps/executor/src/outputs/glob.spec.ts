import { expect, it } from 'vitest';
import { globMatcher } from './glob';

it.each([
  ['*.txt', '.hidden.txt', true],
  ['*.txt', 'a/b.txt', false],
  ['**/*.txt', 'a/b/c.txt', true],
  ['a/**', 'a', true],
  ['*/**', 'a', false],
  ['**', 'two\nlines', true],
  ['[!x]*', 'xy', false],
  ['[!x]*', 'yx', true],
  ['c(1)+', 'c(1)+', true],
  ['*.{a,b}', 'x.a', false],
  ['!a', 'b', false],
  ['./a//b/./c/', 'a/b/c', true],
  ['a/.', 'a', true],
  ['a/../b', 'b', true],
  ['a/**/b/*', 'a/b/x/b/c', true],
  ['[[:digit:]a-c.]?', '.😀', true],
  ['\\*[', '*[', true],
  ['\\*', 'a', false],
  [`${'*a'.repeat(30)}*b`, 'a'.repeat(255), false],
  [`${'**/a/'.repeat(30)}b`, `${'a/'.repeat(500)}c`, false],
])('%j on %j is %s', (pattern, path, kept) => {
  expect(globMatcher([pattern])(path)).toBe(kept);
});
