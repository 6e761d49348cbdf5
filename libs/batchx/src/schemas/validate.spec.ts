import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { standardSchema } from './dialect';
import { describeFault } from './faults';
import { validate } from './validate';
import { pathOf, withValuesAt, valueAt } from './locations';

const file = { type: 'string', format: 'file' };
const check = (schema, message, as = 'input') =>
  validate({ check: as, schema: standardSchema.parse(schema), message });
const faultsOf = (...task) => check(...task).faults.map(describeFault);
const filesOf = (...task) => check(...task).files.map(({ location }) => pathOf(location));

describe('required', () => {
  const schema = {
    required: true,
    properties: {
      name: { type: 'string', required: true },
      extra: { required: false, properties: { child: { required: true }, size: { default: 1 } } },
      mode: { required: true, default: 'fast' },
      listed: { required: ['a'], properties: { b: { required: true } } },
    },
  };

  it('is marked on the property, or listed as in draft 7', () => {
    expect(faultsOf(schema, { listed: {} })).toEqual([
      '$.name: is required',
      '$.listed.a: is required',
      '$.listed.b: is required',
    ]);
  });

  it('applies to the child of an optional object only when the object is there', () => {
    expect(faultsOf(schema, { name: '' })).toEqual([]);
    expect(faultsOf(schema, { name: '', extra: {} })).toEqual(['$.extra.child: is required']);
  });

  it('is met by a default in an input, and not in an output', () => {
    expect(check(schema, { name: '' }).message).toEqual({ name: '', mode: 'fast' });
    expect(faultsOf(schema, { name: '' }, 'output')).toEqual(['$.mode: is required']);
  });

  it('can be the name of a property, as can any keyword', () => {
    const odd = {
      properties: {
        required: { type: 'number' },
        description: { required: true },
        constructor: { required: true },
      },
    };

    expect(faultsOf(odd, { required: 'x' })).toEqual([
      '$.description: is required',
      '$.constructor: is required',
      '$.required: must be of type number',
    ]);
  });
});

describe('defaults', () => {
  it('are filled in at any depth, through references, and never over a given value', () => {
    const schema = {
      definitions: { size: { default: 5 } },
      properties: {
        rows: { items: { properties: { size: { $ref: '#/definitions/size' } } } },
        group: { default: {}, properties: { on: { default: true } } },
      },
    };

    expect(check(schema, { rows: [{}, { size: 0 }, { size: null }] }).message).toEqual({
      rows: [{ size: 5 }, { size: 0 }, { size: null }],
      group: { on: true },
    });
  });

  it('treat __proto__ as a key', () => {
    const schema = JSON.parse('{"properties": {"__proto__": {"default": {"polluted": 1}}}}');

    expect(JSON.stringify(check(schema, {}).message)).toBe('{"__proto__":{"polluted":1}}');
    expect({}.polluted).toBeUndefined();
  });
});

describe('files', () => {
  it('are found in lists, tuples, open objects and recursive schemas', () => {
    const schema = {
      properties: {
        pair: { items: [{ type: 'string' }, file], additionalItems: { format: 'directory' } },
        byName: { properties: { title: {} }, patternProperties: { '^n': {} }, additionalProperties: file },
        children: { items: { $ref: '#' } },
        own: file,
      },
    };
    const message = {
      pair: ['a', 'b', 'c'],
      byName: { title: 't', note: 'n', 0: 'f', 'a/b': 'f' },
      children: [{ own: 'f' }],
    };

    expect(filesOf(schema, message)).toEqual([
      '$.byName["0"]',
      '$.byName["a/b"]',
      '$.children[0].own',
      '$.pair[1]',
      '$.pair[2]',
    ]);
  });

  it('are only those of the branches that hold', () => {
    const kind = (name, value) => ({ properties: { kind: { const: name }, value } });
    const choice = { properties: { 'a/b ~%': { oneOf: [kind('path', file), kind('text', {})] } } };
    const condition = { if: kind('path', {}), then: { properties: { value: file } } };

    expect(filesOf(choice, { 'a/b ~%': { kind: 'path', value: 'x' } })).toEqual(['$["a/b ~%"].value']);
    expect(filesOf(choice, { 'a/b ~%': { kind: 'text', value: 'x' } })).toEqual([]);
    expect(filesOf(condition, { kind: 'path', value: 'x' })).toEqual(['$.value']);
    expect(filesOf(condition, { kind: 'text', value: 'x' })).toEqual([]);
  });

  it('come in one order and can be replaced, whatever the keys are', () => {
    const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'constructor', '0'));
    fc.assert(
      fc.property(fc.uniqueArray(key), (keys) => {
        const messageOf = (names) => Object.fromEntries(names.map((name) => [name, [name]]));
        const schema = { additionalProperties: { items: file } };
        const { files, message } = check(schema, messageOf(keys));
        const changed = withValuesAt(
          message,
          files.map(({ location }) => ({ location, value: 'new' })),
        );

        expect(check(schema, messageOf(keys.toReversed())).files).toEqual(files);
        expect(keys.map((name) => valueAt(changed, [name, 0]))).toEqual(keys.map(() => 'new'));
      }),
    );
  });
});

describe('a message', () => {
  it('is told what each value must be', () => {
    const schema = {
      properties: {
        a: { enum: ['x', 1] },
        b: { uniqueItems: true },
        c: { format: 'date' },
        d: { pattern: '^[\\w\\_]+$' },
        e: { multipleOf: 0.1 },
        f: { type: 'integer' },
      },
    };

    expect(faultsOf(schema, { a: 2, b: [1, 1], c: 'today', d: 'a_b', e: 0.3, f: 2 ** 60 })).toEqual([
      '$.a: must be one of "x", 1',
      '$.b: must not have duplicate items (items ## 0 and 1 are identical)',
      '$.c: must match format "date"',
      '$.f: is too large to be kept exactly',
    ]);
  });

  it('has a bounded size, and a bounded list of faults', () => {
    const faults = faultsOf({ properties: { list: { items: file } } }, { list: Array(600).fill(0) });

    expect([faults.length, faults.at(-1)]).toEqual([500, '$: has 101 more faults']);
    expect(faultsOf({}, { text: 'x'.repeat(2 ** 20) })).toEqual(['$: is larger than the limit of 768 KiB']);
  });

  it('cannot multiply a long key by many files', () => {
    const message = { ['k'.repeat(20_000)]: Array(1000).fill('') };

    expect(faultsOf({ additionalProperties: { items: file } }, message)).toEqual([
      expect.stringContaining('too many files'),
    ]);
  });

  it('is refused if a reference in its schema loops without end', () => {
    expect(faultsOf({ properties: { a: { allOf: [{ $ref: '#/properties/a' }] } } }, { a: 1 })).toEqual([
      expect.stringContaining('refers to itself without end'),
    ]);
  });

  it("is checked even if the schema asks for the validator's own extensions", () => {
    expect(faultsOf({ $async: true, id: 'x', $id: 'y', required: ['a'] }, {})).toEqual(['$.a: is required']);
  });
});
