import { expect, it } from 'vitest';
import { candidatesAmong } from './recent-ids';

const items = [
  ['5u1b0c2k8w3hq7e', 'me', 'fit/a.csv'],
  ['0w7mkc2r9d1xq4a', 'me', 'fit/a.csv'],
  ['k6voqm3cac46ghr', 'me', 'fit $(x)'],
  ['3nwd7jf2mvz3qmt', 'another', 'fit/b.csv'],
].map(([id, owner, name]) => ({ uuid: `local-xvhdp-${id}`, owner_uuid: owner, name }));

it.each([
  ['', items.map(({ uuid }) => uuid)],
  ['local-xvhdp-5', ['local-xvhdp-5u1b0c2k8w3hq7e']],
  ['3n', ['3nwd7jf2mvz3qmt']],
  ['fi', ['fit/a.csv']],
])('"%s" completes to %j', (prefix, expected) =>
  expect(candidatesAmong(items, prefix, 'me').map(({ text }) => text)).toEqual(expected),
);
