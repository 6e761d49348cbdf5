import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { locate } from './locations';
import { matchPattern } from './patterns';

let root;
beforeEach(() => void (root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'patterns [1]-')))));
afterEach(() => fs.rmSync(root, { recursive: true }));

const sh = (script) => execFileSync('sh', ['-ec', script], { cwd: root });
const match = (pattern, output) =>
  matchPattern(
    pattern,
    locate(`${root}/pipeline.yaml`, [{ name: 'report', isResult: true }], output && path.join(root, output)),
  );

it('matches as a shell does, in order of code point', () => {
  sh(`mkdir 'in (1)'; cd 'in (1)'; touch b.csv a.csv Z.csv é.csv .hidden.csv c.tsv d.CSV`);

  expect(match('./in (1)/*.csv').map((file) => path.basename(file))).toEqual([
    'Z.csv',
    'a.csv',
    'b.csv',
    'é.csv',
  ]);
  expect(match('in (1)/[a-c].{csv,tsv}')).toEqual(['in (1)/a.csv', 'in (1)/b.csv', 'in (1)/c.tsv']);
});

it('matches links, and only folders with a final slash', () => {
  sh('mkdir -p in/a else; touch in/file; ln -s ../else in/b; ln -s file in/c; ln -s nowhere in/d');

  expect(match('in/*')).toEqual(['in/a', 'in/b', 'in/c', 'in/d', 'in/file']);
  expect(match('in/*/')).toEqual(['in/a', 'in/b']);
});

it('matches nothing in the output folder, also through a link', () => {
  sh(
    'mkdir -p in results/old; touch in/a.csv results/old/b.csv; ln -s results alias; ln -s ../results/old/b.csv in/b.csv',
  );

  expect(match('**/*.csv', 'results')).toEqual(['in/a.csv']);
  expect(match('*/', 'alias')).toEqual(['in']);
});

it('leaves out only the results if the pattern starts in the output folder', () => {
  sh('mkdir -p data/raw data/report report; touch data/raw/a.csv data/report/b.csv report/c.csv');

  expect(match('**/*.csv', '.')).toEqual(['data/raw/a.csv', 'data/report/b.csv']);
  expect(match('./data/*/*.csv', 'data')).toEqual(['data/raw/a.csv']);
});

it('fails if a folder that could hold matches cannot be read', () => {
  sh('ln -s loop loop');

  expect(() => match('loop/*.csv')).toThrow(/Cannot read .*loop/);
});
