import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { parsePipeline, patternsOf } from '@reprise/pipelines';
import { adviseOnMissing } from './missing-paths';
import { matchPattern } from './patterns';

const base = fs.mkdtempSync(path.join(os.tmpdir(), 'missing-'));
afterAll(() => fs.rmSync(base, { recursive: true }));
fs.mkdirSync(path.join(base, 'tables'));
fs.writeFileSync(path.join(base, 'tables/weights.csv'), '');
fs.writeFileSync(path.join(base, '[$A]'), '');
fs.symlinkSync('nowhere', path.join(base, 'dangling'));

async function check(input) {
  const text = `image: i\nrun: go\nsteps:\n  clean: {}\n  tables:\n    inputs:\n      /in: ${input}`;
  const pipeline = await parsePipeline(Buffer.from(text), 'p.yaml');
  const matches = patternsOf(pipeline).map(({ pattern }) => [
    pattern,
    matchPattern(pattern, { base, results: [] }),
  ]);
  adviseOnMissing(pipeline, new Map(matches), base);
}

it.each([
  ['clean', "clean does not exist; for that step's output, write { step: clean }"],
  ['clean/a.csv', 'write { step: clean, path: a.csv }'],
  ['./tables/*.csv', 'write { each: "./tables/*.csv" }; for one job, mount the folder'],
  ['~/data', 'neither ~ nor a variable is replaced in a path'],
  ['./tables/${A}.csv', 'neither ~ nor a variable'],
  ['./tabels/weights.csv', 'did you mean "./tables/weights.csv"?'],
  ['tables/Weights.csv', 'did you mean "tables/weights.csv"?'],
  [`${base}/table`, `did you mean "${base}/tables"?`],
  ['{ each: clean }', "matches nothing; for that step's items, write { each: { step: clean } }"],
  ['{ each: ~/data/* }', 'neither ~ nor a variable'],
  ['{ each: tabels/*.csv }', 'did you mean "tables/*.csv"?'],
])('has advice for the input %#', async (input, advice) => {
  const { message } = await check(input).catch((error) => error);
  expect(message).toMatch(/^p\.yaml: line 7: steps\.tables\.inputs\["\/in"\]: /);
  expect(message).toContain(advice);
});

it.each(['tables', './[$A]', './unlike-any', './dangling', 'tables/weights.csv/x', '{ each: tables/*.tsv }'])(
  'leaves %s to the later checks',
  async (input) => {
    await expect(check(input)).resolves.toBeUndefined();
  },
);
