import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { notFound } from '@reprise/domain';
import { DEFAULT_YARN_SITE, savedService, translateYarnfile } from '@reprise/yarn';

const corpus = process.env.REPRISE_TEST_CORPUS;
if (!corpus) throw new Error('Set REPRISE_TEST_CORPUS to the folder that holds SOURCES.tsv.');

const CLI = path.resolve(import.meta.dirname, '../../dist/apps/cli/src/main.js');
const noStack = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-corpus-'));
afterAll(() => fs.rmSync(noStack, { recursive: true }));

const [columns, ...rows] = fs
  .readFileSync(path.join(corpus, 'SOURCES.tsv'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => line.split('\t'));
const filesThat = (verdict) =>
  rows
    .filter((row) => /^(yarn|zapp)\//.test(row[0]) && row[columns.indexOf('original_system')] === verdict)
    .map(([file]) => file);

function validate(file) {
  const args = [CLI, 'app', 'validate', '--json', '--data-dir', noStack, path.join(corpus, file)];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  return { status, ...JSON.parse(stdout) };
}

describe('reprise app validate', () => {
  it.each(filesThat('accepts'))('accepts %s', (file) => {
    expect(validate(file)).toMatchObject({
      status: 0,
      valid: true,
      format: path.dirname(file),
      site_checked: false,
    });
  });

  it.each(filesThat('accepts-if'))('accepts %s, and warns of what it refers to', (file) => {
    const { status, warnings } = validate(file);

    expect(status).toBe(0);
    expect(warnings).toContainEqual(expect.objectContaining({ source: expect.any(String) }));
  });

  it.each(filesThat('rejects'))('refuses %s, naming the field', (file) => {
    expect(validate(file)).toEqual({
      status: 1,
      errors: [expect.stringMatching(/^(version|services\[\d+\]\S+): \w+/)],
    });
  });
});

it('services that import each other get the components, and the overrides, of all', async () => {
  const saved = new Map();
  const service = async (name) => saved.get(name) ?? Promise.reject(notFound(name));
  for (const file of ['app', 'external1', 'external2']) {
    const document = JSON.parse(fs.readFileSync(path.join(corpus, `yarn/${file}.json`), 'utf8'));
    const { spec } = await translateYarnfile(document, DEFAULT_YARN_SITE, 'user', { service });
    saved.set(spec.name, savedService(spec));
  }
  const { components } = saved.get('external-2');

  expect(components.map(({ name }) => name).sort()).toEqual([
    'another',
    'master',
    'other',
    'simple',
    'worker',
  ]);
  expect(components.find(({ name }) => name === 'master').configuration.properties).toMatchObject({
    g1: 'overridden',
    g2: 'b',
    g3: 'is-overridden',
  });
});
