import { expect, it } from 'vitest';
import { checkFolders } from './batch-outputs';

it('takes local names that are separate folders', () => {
  expect(() => checkFolders(['report', 'fit/A=1', 'fit/A=2', 'fit-2', '__proto__'])).not.toThrow();
});

it.each([
  [['../up'], 'must not have ".." in it'],
  [['/root'], 'has an empty part'],
  [['.'], 'has an empty part'],
  [['a/b/c', 'a'], 'is inside that of a'],
])('refuses to make folders of %j', (names, reason) => {
  expect(() => checkFolders(names)).toThrow(reason);
});
