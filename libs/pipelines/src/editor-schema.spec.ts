import fs from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020';
import { format, resolveConfig } from 'prettier';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { editorSchema } from './editor-schema';
import { parsePipeline } from './parse';

const PUBLISHED = 'docs/pipeline.schema.json';

const validate = new Ajv2020({ allowUnionTypes: true }).compile(editorSchema());

async function verdicts(text) {
  const parser = await parsePipeline(Buffer.from(text), 'p.yaml').then(
    () => true,
    () => false,
  );
  return { parser, editor: validate(parse(text, { merge: true })) };
}

const withKey = (line) => `
image: i
run: go
steps:
  one: {}
  many: { matrix: { N: [1] } }
  a:
    ${line}`;

describe('the JSON Schema for editors', () => {
  it('is published as it is declared (run vitest with --update to write it)', async () => {
    const options = { ...(await resolveConfig(PUBLISHED)), filepath: PUBLISHED };
    await expect(await format(JSON.stringify(editorSchema()), options)).toMatchFileSnapshot(
      `../../../${PUBLISHED}`,
    );
  });

  it('accepts the examples of the reference, as the parser does', async () => {
    const page = fs.readFileSync('docs/pipeline-files.md', 'utf8');
    const examples = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
    expect(examples.length).toBeGreaterThan(1);
    for (const text of examples) expect(await verdicts(text), text).toEqual({ parser: true, editor: true });
  });

  /** For each key of a step: values that are right, and values that are wrong. */
  const SAMPLES = {
    image: [['debian:12'], ['""', '[a]']],
    run: [
      ['go', 'true', '[sleep, 1]', '[]'],
      ['""', '{ a: b }', '[[a]]'],
    ],
    entrypoint: [['""', 'env', '[a, 1]'], ['{}']],
    inputs: [
      [
        '',
        '{ /a: ./a, /b: { each: x* }, /c: { step: one, path: x }, /d: { each: { step: many } } }',
        '{ /a: { request: x }, /b: { collection: d41d8cd98f00b204e9800998ecf8427e+0 } }',
      ],
      ['[a]', '{ a: b }', '{ /a: {} }', '{ /a: { each: x, step: one } }', '{ /a: { step: one, to: x } }'],
    ],
    stdin: [['./a', '{ each: x* }'], ['[a]']],
    stdout: [['a.txt'], ['""']],
    exclude: [['a', '[a, b]'], ['{}']],
    env: [
      ['', '{ A: 1, B: ~, C: true }', '[A=1]'],
      ['A', '{ A=B: 1 }', '{ A: [1] }', '["=1"]'],
    ],
    secret: [['A', '[A, B]'], ['A=1']],
    'secret-file': [
      ['{ /a: ./a }', './a', '[./a, ./b:/b]'],
      ['a:b', '{ a: ./a }'],
    ],
    workdir: [['/in'], ['""']],
    vcpus: [['2'], ['0', '1.5', 'two']],
    memory: [
      ['512M', '1.5 GiB', '1073741824'],
      ['512', 'lots'],
    ],
    gpus: [['0'], ['-1']],
    partition: [['a', '[a, 1]'], ['{}']],
    preemptible: [['true'], ['maybe']],
    internet: [['true'], ['maybe', '1']],
    pull: [
      ['always', 'missing', 'never'],
      ['true', 'Always'],
    ],
    scratch: [['/tmp', '[/a:1G, /b]'], ['tmp']],
    retries: [['0'], ['1000']],
    timeout: [
      ['60', '1h30m'],
      ['0', 'soon'],
    ],
    priority: [['1000'], ['0', '1001']],
    reuse: [['false'], ['never']],
    label: [['{ a: 1 }', '[a=1]'], ['a']],
    name: [['a', '2024'], ['""']],
    matrix: [
      ['{ A: [0.10, no, ~] }', '{ A: 1 }'],
      ['{}', '{ A: [] }', '{ A: [[1]] }', '[a]'],
    ],
    'item-env': [['I\n    matrix: { A: 1 }'], ['[I]']],
    after: [['one', '[one, { request: x }]'], ['{ step: one }']],
  };

  it('has a sample for every key', () => {
    expect(Object.keys(SAMPLES)).toEqual(
      Object.keys(editorSchema().properties.steps.additionalProperties.properties),
    );
  });

  it.each(Object.entries(SAMPLES))('agrees with the parser about %s', async (key, [right, wrong]) => {
    for (const value of [...right, ...wrong]) {
      const valid = right.includes(value);
      expect(await verdicts(withKey(`${key}: ${value}`)), value).toEqual({ parser: valid, editor: valid });
    }
  });

  it.each([
    [`${withKey('run: go')}\nx-note: 1\n$schema: s\nname: n`, true],
    [`${withKey('run: go')}\nnote: 1`, false],
    [withKey('note: 1'), false],
    ['image: i', false],
    ['image: i\nsteps: {}', false],
    ['image: i\nsteps: { a/b: { run: go } }', false],
  ])('agrees with the parser about the outline of file %#', async (text, valid) => {
    expect(await verdicts(text)).toEqual({ parser: valid, editor: valid });
  });
});
