import fc from 'fast-check';
import { expect, it } from 'vitest';
import { validate } from '../schemas/validate';
import { faultsOfManifest, readManifest } from './manifest';
import { parseToolAddress } from './names';

const manifest = {
  name: 'a/b',
  version: '0.1.0',
  title: 'A',
  author: 'B',
  runtime: { minMem: 1 },
  errorCodes: { 1: 'Bad.' },
  schema: {
    input: {
      type: 'object',
      properties: { list: { type: 'array', required: true, items: { type: 'string', format: 'file' } } },
    },
    output: { type: 'object' },
  },
};

const placesIn = (value) =>
  typeof value === 'object'
    ? Object.entries(value).flatMap(([key, inner]) => [
        [key],
        ...placesIn(inner).map((rest) => [key, ...rest]),
      ])
    : [];

const withValue = (holder, [key, ...rest], value) => ({
  ...holder,
  [key]: rest.length > 0 ? withValue(holder[key], rest, value) : value,
});

it('a manifest with any value in any place has faults with paths, or else can be read and used', async () => {
  const keyword = fc.constantFrom('type', 'required', 'properties', 'items', '$ref', 'default', '__proto__');
  const anything = fc.jsonValue({ maxDepth: 1 });
  const value = fc.oneof(
    anything,
    fc.array(fc.tuple(keyword, anything), { maxLength: 2 }).map(Object.fromEntries),
  );
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...placesIn(manifest)), value, async (place, given) => {
      const document = JSON.parse(JSON.stringify(withValue(manifest, place, given)));
      const faults = await faultsOfManifest(document, validate);
      for (const { path } of faults) expect(path).toMatch(/^\$/);
      if (faults.length > 0) return;
      const { schema } = readManifest(document);
      expect((await validate({ check: 'input', schema: schema.input, message: {} })).faults).toBeInstanceOf(
        Array,
      );
    }),
    { numRuns: 50 },
  );
});

it('any name that a tool may have is found again in its address', () => {
  const name = fc.string({ unit: fc.constantFrom(...'a/é.$-_%'), minLength: 1 });
  fc.assert(
    fc.property(
      name,
      fc.constantFrom('', 'team@'),
      fc.constantFrom('1.20.3', undefined),
      (given, team, version) => {
        const address = `${team}${given}${version ? `:${version}` : ''}`;
        expect(parseToolAddress(address, 'image')).toEqual({ name: given, version });
      },
    ),
  );
});
