import { describe, expect, it } from 'vitest';
import { outputCheckFor } from '../jobs/request';
import { describeFault } from '../schemas/faults';
import { validate } from '../schemas/validate';
import { declarationIn } from './labels';
import { faultsOfManifest, readManifest } from './manifest';
import { compareVersions, parseToolAddress } from './names';

const least = {
  name: 'a/b',
  version: '0.1.0',
  title: 'Tëst',
  author: 'me',
  runtime: {},
  schema: { input: {}, output: {} },
};
const faultsOf = async (document) => (await faultsOfManifest(document, validate)).map(describeFault);
const faultsOfInput = (input) => faultsOf({ ...least, schema: { input, output: {} } });

describe('a manifest', () => {
  it('may have each optional member, or none', async () => {
    const optional = {
      changeLog: '',
      readme: '# Use',
      scm: 'somewhere',
      runtime: { minMem: 1000, gpus: 'required' },
      errorCodes: { '01': 'Bad.' },
      warningCodes: { 2: 'Odd.' },
      pipeline: { steps: [{ name: 'first' }], readInputFiles: true },
      userFiles: ['$.a'],
    };

    expect([await faultsOf(least), await faultsOf({ ...least, ...optional })]).toEqual([[], []]);
    expect(outputCheckFor(readManifest({ ...least, ...optional }))).toMatchObject({
      errors: { 1: 'Bad.' },
      warnings: { 2: 'Odd.' },
    });
  });

  it('has each fault reported with its path', async () => {
    const { title: _title, ...rest } = least;
    const schema = {
      input: { properties: { a: { type: 'text' }, b: { minimum: '1' } } },
      output: { type: 'array' },
    };

    expect(
      await faultsOf({
        ...rest,
        name: 'n'.repeat(61),
        version: '1.0.0-rc',
        schema,
        errorCodes: { x: '' },
        size: 1,
      }),
    ).toEqual([
      '$.title: is required',
      expect.stringMatching(/^\$\.name: must be at most 60 characters/),
      expect.stringMatching(/^\$\.version: must be three whole numbers/),
      '$.schema.output.type: must be "object", but is "array"',
      expect.stringMatching(/^\$\.errorCodes\.x: must be keyed by a whole number/),
      '$.size: is not known',
      expect.stringMatching(/^\$\.schema\.input\.properties\.a\.type: must be one of "array"/),
      '$.schema.input.properties.b.minimum: must be of type number',
    ]);
    expect(await faultsOf([])).toEqual(['$: must be an object, but is a list']);
  });

  it.each([
    [
      'a remote reference',
      { $ref: 'http://127.0.0.1:1/schema' },
      /input\["\$ref"\]: must point into the same schema/,
    ],
    [
      'a reference to nothing',
      { properties: { a: { $ref: '#/definitions/a' } } },
      /can't resolve reference #\/definitions\/a$/,
    ],
    ['a reference to itself', { $ref: '#' }, /refers to itself without end/],
    [
      'a default that holds itself',
      { properties: { a: { $ref: '#', default: {} } } },
      /refers to itself without end/,
    ],
    ['a broken pattern', { properties: { a: { pattern: '(' } } }, /Invalid regular expression/],
    [
      'a "required" that is text',
      { properties: { a: { required: 'true' } } },
      /a\.required: must be true, false or/,
    ],
    [
      'great depth',
      JSON.parse(`${'{"not":'.repeat(20_000)}{}${'}'.repeat(20_000)}`),
      /nested more than 100 levels/,
    ],
    ['great size', { enum: ['x'.repeat(2 ** 16)] }, /larger than the limit of 64 KiB/],
  ])('is refused for a schema with %s', async (_, input, why) => {
    expect(await faultsOfInput(input)).toEqual([expect.stringMatching(why)]);
  });

  it("keeps a schema's descriptions out of the reuse key", () => {
    const output = { title: 'Out', properties: { title: { description: 'A title.', required: true } } };

    expect(outputCheckFor(readManifest({ ...least, schema: { input: {}, output } })).schema).toEqual({
      properties: { title: {} },
      required: ['title'],
    });
  });
});

describe("an image's labels", () => {
  const declared = (labels, history = [], os = 'linux') => declarationIn({ os, labels, history });
  const both = { 'io.batchx.manifest': '07', 'io.batchx.manifest-10': '{}' };

  it('name the file, or hold the manifest', () => {
    expect(declared({ 'io.batchx.manifest': '07' })).toEqual({ format: 7 });
    expect(declared({ 'io.batchx.manifest-03': '{}' })).toEqual({
      format: 3,
      inline: { label: 'io.batchx.manifest-03', text: '{}' },
    });
    expect(declared({ other: '1' })).toEqual({ format: null });
  });

  it('count in the order of the build, or else by format', () => {
    const history = ['COPY a b', 'LABEL io.batchx.manifest=07', 'LABEL io.batchx.manifest-10={}'];

    expect([declared(both, history).format, declared(both).format]).toEqual([7, 10]);
  });

  it('are refused for an unknown format, and for another system than Linux', () => {
    expect(() => declared({ 'io.batchx.manifest-11': '{}' })).toThrow(
      'version "11", which is not from 01 to 10',
    );
    expect(() => declared({ 'io.batchx.manifest': 'yes' })).toThrow('version "yes"');
    expect(() => declared(both, [], 'windows')).toThrow('is for windows');
  });
});

describe('an address', () => {
  it('has a name, and may have an environment and a version', () => {
    expect(parseToolAddress('lab@a/b:1.2.3', 'image')).toEqual({ name: 'a/b', version: '1.2.3' });
    expect(parseToolAddress('a', 'image')).toEqual({ name: 'a', version: undefined });
    expect(() => parseToolAddress('a:latest', 'image')).toThrow('image: must be NAME or NAME:VERSION');
  });

  it('has versions that are ordered by number', () => {
    expect(['1.10.0', '2.0.0', '1.9.11', '1.9.2'].sort(compareVersions)).toEqual([
      '1.9.2',
      '1.9.11',
      '1.10.0',
      '2.0.0',
    ]);
  });
});
