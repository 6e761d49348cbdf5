import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { decodeText } from './decode';
import { parseDocument } from './parse';

const parse = (text, reading) => parseDocument(Buffer.from(text), 'file', reading);

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  (text) => Buffer.from(text, 'utf16le'),
];

const key = fc.oneof(
  fc.string({ unit: 'grapheme' }),
  fc.constantFrom('__proto__', 'constructor', 'a.b', '$x'),
);
const document = fc
  .array(fc.tuple(key, fc.oneof(key, fc.integer(), fc.boolean(), fc.array(key))))
  .map((entries) => ({ first: 1, map: Object.fromEntries(entries) }));

it('a document is the same in JSON and YAML, in every encoding and with any line ends', async () => {
  const write = fc.constantFrom(
    (value) => JSON.stringify(value, null, '\t'),
    (value) => stringify(value, { defaultStringType: 'QUOTE_DOUBLE', doubleQuotedAsJSON: true }),
  );
  const saving = [write, fc.constantFrom('\n', '\r\n', '\r'), fc.constantFrom(...ENCODINGS)];
  await fc.assert(
    fc.asyncProperty(
      document,
      ...saving,
      fc.boolean(),
      async (value, text, end, encode, numbersAsWritten) => {
        const read = await parse(encode(text(value).replaceAll('\n', end)), { numbersAsWritten });
        expect(JSON.stringify(read)).toBe(JSON.stringify(value));
      },
    ),
  );
});

it('any bytes are read, or refused as malformed', async () => {
  const syntax = fc.string({ unit: fc.constantFrom(...'{}[]"\':,-?&*!|>#%@`\\ \t\r\na1') });
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), syntax), async (bytes) => {
      await parse(bytes).catch((error) => expect(error).toMatchObject({ code: 'malformed', field: 'file' }));
    }),
    { numRuns: 1000 },
  );
});

describe('an error', () => {
  it.each([
    ['{\r\n  "a": 1\r\n  "b": 2\r\n}', 'line 3, column 3: is not valid JSON: comma expected'],
    ['{\n  // note\n}', 'line 2, column 3: is not valid JSON: invalid comment token'],
    ['{“a”: 1}', 'line 1, column 2: is not valid JSON: invalid symbol; the line has curly quotes'],
    ['{\n\u00a0"a": 1}', /line 2, column 1: .*no-break/],
    ['a: 1\rb:\u00a02\rc: 3', /line 2, column 1: .*no-break/],
    ['a:\n\u00a0\u00a0b: 1', /line 2, column 1: .*bad indent.*no-break/],
    ['// note\n{"a": 1}', /line 1, column 1: .*JSON has no comments/],
    ['a:\n\tb: 1', 'line 2, column 1: is not valid JSON or YAML: tab as indent'],
    ['a: 1\na: 2', 'line 2, column 1: is not valid JSON or YAML: duplicate key'],
    ['```json\n{}\n```', /line 1, column 1: .*remove the Markdown fence/],
    [Buffer.from('a: 1\nb: café', 'latin1'), 'line 2, column 7: is not UTF-8; save it as UTF-8'],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), 'is in UTF-32, which is not read; save it as UTF-8'],
  ])('gives the place and the cause of %j', async (text, message) => {
    await expect(parse(text)).rejects.toThrow(message);
  });

  it.each(['{"password": hunter2}', 'password: "hunter2', 'password: *hunter2', 'password: !hunter2 x'])(
    'quotes nothing of %s',
    async (text) => {
      await expect(parse(text)).rejects.toThrow(/^(?!.*hunter2)file: /);
    },
  );
});

it.each([
  '{"version": 1.10, "whole": 2.0, "id": 12345678901234567890, "count": 3, "text": "\\" 1.10 \\\\"}',
  "version: 1.10\nwhole: 2.0\nid: 12345678901234567890\ncount: 3\ntext: '\" 1.10 \\'",
])('numbers can be kept as they are written in %j', async (text) => {
  expect(await parse(text, { numbersAsWritten: true })).toEqual({
    version: '1.10',
    whole: '2.0',
    id: '12345678901234567890',
    count: 3,
    text: '" 1.10 \\',
  });
  expect((await parse(text)).version).toBe(1.1);
});

it.each([
  ['ISO-8859-1', 'latin1'],
  ['UTF-16', 'utf16le'],
  ['UTF-16', 'utf8'],
])('XML that declares %s is read when it is saved as %s', (declared, saved) => {
  const text = `<?xml version="1.0" encoding="${declared}"?><a>café</a>`;
  expect(decodeText(Buffer.from(text, saved), 'file')).toBe(text);
});
