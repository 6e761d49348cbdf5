import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import {
  decimal,
  filledText,
  flag,
  integer,
  json,
  jsonObject,
  listOf,
  mapOf,
  oneOf,
  optional,
  orElse,
  orJsonText,
  parse,
  plainText,
  strictObject,
  text,
  timestamp,
  toJsonSchema,
} from './index';

const job = strictObject({
  image: filledText,
  ...optional({
    tries: orElse(integer(0, 10), 3),
    share: decimal(0, 1),
    quiet: flag,
    mode: oneOf('fast', 'safe'),
    command: orJsonText(listOf(plainText)),
    environment: mapOf(text),
    until: timestamp,
    notes: json,
  }),
});

const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));

describe('a refusal', () => {
  it.each([
    [[], 'body: must be an object, but is a list'],
    [{}, 'image: is required'],
    [{ image: '' }, 'image: must not be empty'],
    [{ tries: '11' }, 'tries: must be a whole number from 0 to 10, but is "11"'],
    [{ tries: 1.5 }, 'tries: must be a whole number, but is 1.5'],
    [{ quiet: 1 }, 'quiet: must be true or false, but is 1'],
    [{ mode: null }, 'mode: must be one of fast, safe, but is null'],
    [{ command: ['a', 'b\0'] }, 'command[1]: must not hold a NUL character'],
    [{ command: '[' }, 'command: is not valid JSON'],
    [{ command: `[${'0,'.repeat(600_000)}0]` }, 'command: has more than the limit of 600000 JSON values'],
    [{ environment: { 'a b': '\ud800' } }, 'environment["a b"]: holds half of a UTF-16 surrogate pair'],
    [{ until: '2030-02-30' }, 'until: must be a time such as 2030-01-02T03:04:05Z, but is "2030-02-30"'],
    [{ notes: nested(101) }, 'notes: is nested more than 100 levels deep'],
    [{ constructor: 1 }, 'constructor: is not known; the choices are image, tries, share'],
  ])('names the field and the cause (%#)', (value, message) => {
    expect(() => parse(job, value)).toThrow(message);
  });

  it('is for the first fault in the order of the input, and for a missing member last', () => {
    expect(() => parse(job, { mode: 1, tries: -1, other: 1 })).toThrow(/^mode:/);
    expect(() => parse(job, { other: 1, mode: 1 })).toThrow(/^other:/);
  });

  it('comes without a look at the items after the first bad one', () => {
    let seen = 0;
    const counted = z.preprocess((value) => (seen++, value), text);

    expect(() => parse(listOf(counted), ['a', 1, 2, 3], 'list')).toThrow(/^list\[1\]:/);
    expect(() => parse(mapOf(counted), { a: 1, b: 2 }, 'map')).toThrow(/^map\.a:/);
    expect(seen).toBe(3);
  });

  it("has the same words for zod's own schemas", () => {
    const plain = z.strictObject({ name: z.string() });

    expect(() => parse(plain, { name: 1 }, 'x')).toThrow('x.name: must be a string, but is 1');
    expect(() => parse(plain, { name: '', age: 1 })).toThrow('age: is not known; the choices are name');
  });
});

it('reads numbers, flags and lists written as text, and null as the default', () => {
  expect(parse(job, { image: 'a', share: '0.5', quiet: 'true', command: '["ls"]', tries: null })).toEqual({
    image: 'a',
    share: 0.5,
    quiet: true,
    command: ['ls'],
    tries: 3,
  });
});

it("keeps the client's keys and their order", () => {
  const map = '{"z":1,"__proto__":{"a":2},"constructor":3}';

  expect(JSON.stringify(parse(jsonObject, JSON.parse(map), 'map'))).toBe(map);
  expect(Object.keys(parse(job, { quiet: true, image: 'a' }))).toEqual(['quiet', 'image']);
});

it('fills in a member that has a default', () => {
  expect(parse(strictObject({ tries: integer(0).default(3) }), {})).toEqual({ tries: 3 });
});

it('describes what a schema takes and what it gives', () => {
  const schema = strictObject({ sizes: listOf(orElse(integer(0, 9), 1)), quiet: flag.optional() });
  const size = { type: 'integer', minimum: 0, maximum: 9 };
  const withItems = (items) => ({
    type: 'object',
    properties: { sizes: { type: 'array', items }, quiet: { type: 'boolean' } },
    required: ['sizes'],
    additionalProperties: false,
  });

  expect(toJsonSchema(schema, 'input')).toEqual(withItems({ anyOf: [size, { type: 'null' }] }));
  expect(toJsonSchema(schema, 'output')).toEqual(withItems(size));
});
