import { expect, it } from 'vitest';
import { uuidPrefix } from './uuid-prefix';

it.each([
  ['the start of a UUID', 'zzzzz-xvhdp-a', 'zzzzz-xvhdp-a'],
  ['the start that all of the kind share', 'zzzzz-xv', 'zzzzz-xv'],
  ['a UUID without its cluster', 'xvhdp-a1', 'zzzzz-xvhdp-a1'],
  ['the start of the last part', 'a1b2', 'zzzzz-xvhdp-a1b2'],
  ['too little of the last part', 'a1b', undefined],
  ["another kind's UUID", 'zzzzz-dz642-a', undefined],
  ["another cluster's UUID", 'yyyyy-xvhdp-a', undefined],
  ['the wildcards of a filter', 'a1b_%', undefined],
  ['a regular expression', 'a1b.*', undefined],
])('%s', (_, text, prefix) => expect(uuidPrefix(text, 'zzzzz', 'request')).toBe(prefix));
