import { expect, it } from 'vitest';
import { repeatsOuterMount } from './repeats';

const of = (rest) => ({ kind: 'collection', portable_data_hash: 'same', ...rest });

it.each([
  ['the same folder', of(), of({ path: '/a/b' }), true],
  ['the same folder, below a path', of({ path: '/top' }), of({ path: '/top/a/b' }), true],
  ['another folder', of(), of({ path: '/b' }), false],
  ['another collection', of(), of({ path: '/a/b', portable_data_hash: 'other' }), false],
  ['a writable copy', of(), of({ path: '/a/b', writable: true }), false],
  ['a read-only part of a writable copy', of({ writable: true }), of({ path: '/a/b' }), false],
  ['a part that is left out of the output', of(), of({ path: '/a/b', exclude_from_output: true }), false],
  ['a collection in a tmp mount', { kind: 'tmp' }, of({ path: '/a/b' }), false],
])('a nested mount of %s', (_, outer, inner, repeats) => {
  const mounts = { '/in': outer, '/in/a/b': inner };

  expect(Object.keys(mounts).map((target) => repeatsOuterMount(mounts, target))).toEqual([false, repeats]);
});
