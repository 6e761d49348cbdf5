import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isRefusal, OPERATORS } from '@reprise/domain';
import { parse } from '@reprise/schema';
import { filtersOn } from '../filters/filters';
import { COLUMNS } from '../resources/catalog';
import { readListQuery } from './list-query';

const key = fc.oneof(fc.constantFrom('constructor', '__proto__', 'a.b', '$gt', 'é è'), fc.string());
const operand = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('2030-01-02', '7', 'true', '["a"]'));
const attribute = fc.oneof(
  fc.constantFrom(...Object.keys(COLUMNS.container)),
  key.map((name) => `environment.${name}`),
  key,
);
const triple = fc.tuple(attribute, fc.constantFrom(...OPERATORS, '<>', 'LIKE', '~'), operand);

function outcomeOf(read) {
  try {
    return read();
  } catch (error) {
    if (!isRefusal(error, 'invalid')) throw error;
    return error;
  }
}

it('a filter is refused by its place, or read into a form that reads as itself, also as JSON text', () => {
  const schema = filtersOn(COLUMNS.container);
  const read = (value) => outcomeOf(() => parse(schema, value, 'filters'));
  let accepted = 0;
  fc.assert(
    fc.property(triple, (given) => {
      const filters = read([given]);
      if (isRefusal(filters)) return void expect(filters.field).toMatch(/^filters\[0\]/);
      accepted++;
      for (const again of [given, JSON.stringify([given]), filters])
        expect(JSON.stringify(read(again))).toBe(JSON.stringify(filters));
    }),
    { numRuns: 3000 },
  );
  expect(accepted).toBeGreaterThan(300);
});

it('any key of a map can be filtered by, and means only itself', () => {
  fc.assert(
    fc.property(key, (name) => {
      const { filters } = readListQuery('request', { filters: [[`properties.<${name}>`, '=', 1]] });
      expect(filters).toEqual([[`properties.${name}`, '=', 1]]);
    }),
  );
});

it('any parameters of a list are refused, or give a bounded page in a total order', () => {
  const name = fc.constantFrom('filters', 'where', 'order', 'limit', 'offset', 'count', 'include_trash');
  const value = fc.oneof(operand, fc.json(), fc.array(triple), fc.constantFrom('name desc', 'uuid, name'));
  fc.assert(
    fc.property(fc.dictionary(name, value, { maxKeys: 2 }), (parameters) => {
      const query = outcomeOf(() => readListQuery('request', parameters));
      if (isRefusal(query)) return;
      expect(query.limit).toBeLessThanOrEqual(1000);
      expect(query.order.map(([column]) => column)).toContain('uuid');
    }),
    { numRuns: 1000 },
  );
});

it('filters that would not fit in a query are refused', () => {
  const filters = [['name', 'in', Array(2000).fill('x'.repeat(1000))]];
  expect(() => readListQuery('request', { filters })).toThrow('filters: is larger than the limit of 1 MiB');
});
