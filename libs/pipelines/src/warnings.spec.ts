import { expect, it } from 'vitest';
import { parsePipeline } from './parse';
import { warningsOf } from './warnings';

async function warningsFor(run) {
  const text = `
image: i
env: { E: 1 }
steps:
  a:
    matrix: { A: [1], learning-rate: [1] }
    item-env: ITEM
    run: ${run}`;
  return warningsOf(await parsePipeline(Buffer.from(text), 'p.yaml'));
}

it.each([
  [
    'fit ${{ matrix.A }}',
    '"{{ matrix.A }}" is not replaced, as there is no templating; in a script, write $A',
  ],
  ['fit {{ITEM}}', '"{{ITEM}}" is not replaced'],
  ['fit $learning-rate', 'a shell cannot read the variable "learning-rate"'],
  ['fit "${learning-rate}"', 'a shell cannot read the variable "learning-rate"'],
  ['[fit, $A]', '$A is not replaced in a list of arguments; write run as a script'],
  ['[fit, "--to=/out/$E.csv"]', '$E is not replaced in a list of arguments'],
])('warns that %s does not get the value', async (run, cause) => {
  expect(await warningsFor(run)).toEqual([expect.stringContaining(`p.yaml: line 5: steps.a.run: ${cause}`)]);
});

it.each([
  'fit $A ${E} $ITEM-old',
  'printenv learning-rate',
  'render "{{ title }}"',
  '[bash, -ec, fit $A]',
  '[awk, "{ print $NF }"]',
  '[]',
])('has no warning for %s', async (run) => {
  expect(await warningsFor(run)).toEqual([]);
});
