import fs from 'node:fs';
import { expect, it } from 'vitest';
import { EMITTERS } from './emitters';

it('the catalogue in the manual has every type of event, with its emitter, and no other', () => {
  const rows = fs.readFileSync('docs/events.md', 'utf8').matchAll(/^\| `([A-Z]\w+)` \| (\w+) \|/gm);

  expect(Object.fromEntries(Array.from(rows, ([, type, emitter]) => [type, emitter]))).toEqual(EMITTERS);
});
