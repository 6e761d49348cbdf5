import type { Json } from '../values/json';

export const OPERATORS = [
  '=',
  '!=',
  '<',
  '<=',
  '>',
  '>=',
  'like',
  'ilike',
  'in',
  'not in',
  'is_a',
  'exists',
  'contains',
] as const;

export type Operator = (typeof OPERATORS)[number];

/**
 * A checked condition. `attribute` is a column, or `column.key` for one member of a map. Times are
 * `Timestamp`s; `in`, `not in`, `is_a` and `contains` have lists, and `exists` has a boolean.
 */
export type Filter = [attribute: string, operator: Operator, operand: Json];

export function splitAttribute(attribute: string): [column: string, key: string | undefined] {
  const dot = attribute.indexOf('.');
  return dot < 0 ? [attribute, undefined] : [attribute.slice(0, dot), attribute.slice(dot + 1)];
}
