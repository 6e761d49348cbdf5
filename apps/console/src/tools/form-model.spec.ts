import { expect, it } from 'vitest';
import { FormModel } from './form-model';

const formOf = (properties, rest = {}) => new FormModel({ type: 'object', properties, ...rest });
const untouched = (form) => form.inputOf(form.root, form.draftOf(form.root, true));
const typed = (form, members) => form.inputOf(form.root, new Map(Object.entries(members)));

it.each([
  [{ type: 'string' }, 'text'],
  [{ type: 'string', format: 'file' }, 'file'],
  [{ type: 'string', format: 'directory' }, 'directory'],
  [{ type: 'integer' }, 'integer'],
  [{ type: 'boolean' }, 'choice'],
  [{ type: 'string', enum: ['a'] }, 'choice'],
  [{ type: 'array', items: { type: 'number' } }, 'list'],
  [{ type: 'array', items: [{ type: 'number' }] }, 'json'],
  [{ oneOf: [{ type: 'string' }, { type: 'number' }] }, 'json'],
  [{ type: 'object' }, 'json'],
  [true, 'json'],
])('%j gets a %s field', (schema, kind) => expect(formOf({}).fieldOf(schema).kind).toBe(kind));

it('a form that is not touched gives the defaults, false and 0 too, and nothing else', () => {
  const form = formOf({
    count: { type: 'integer', default: 0 },
    strict: { type: 'boolean', default: false },
    mode: { enum: ['1', 1], default: '1' },
    tags: { type: 'array', items: { type: 'string' }, default: ['a'] },
    note: { type: 'string' },
    extra: { type: 'object', properties: { depth: { type: 'number', default: 2 } } },
  });
  expect(untouched(form)).toEqual({ count: 0, strict: false, mode: '1', tags: ['a'] });
});

it('both ways of requiring a member count', () => {
  const form = formOf({ a: { required: true }, b: {}, c: {} }, { required: ['b'] });
  expect(form.fieldOf(form.root).members.map(({ required }) => required)).toEqual([true, true, false]);
});

it('what is typed gets its type, and a list of lists keeps its shape', () => {
  const rows = { type: 'array', items: { type: 'array', items: { $ref: '#/definitions/cell' } } };
  const form = formOf(
    { rows, code: { type: 'string' }, any: {} },
    { definitions: { cell: { type: 'number' } } },
  );
  expect(typed(form, { rows: [['1.5', ''], ['2']], code: '007', any: 'null' })).toEqual({
    rows: [[1.5], [2]],
    code: '007',
    any: null,
  });
});

it('bad JSON is reported with its path', () => {
  expect(() => typed(formOf({ 'odd name': {} }), { 'odd name': '{' })).toThrow(
    '$["odd name"]: is not valid JSON',
  );
});

it('a schema that refers to itself makes a finite form', () => {
  expect(untouched(formOf({ next: { $ref: '#' }, loop: { $ref: '#/properties/loop' } }))).toEqual({});
  expect(JSON.stringify(untouched(formOf({ next: { $ref: '#', required: true } })))).toMatch(
    /^(\{"next":)+\{\}+$/,
  );
});
