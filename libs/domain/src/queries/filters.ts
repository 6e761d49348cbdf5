import { kindOf, type Kind } from '../values/ids';
import { canonicalJson, isObject, own, type Json, type JsonObject } from '../values/json';
import { isLike } from './like';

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

/** The names that `is_a` takes, which are also the `kind` of a record. */
export const RECORD_KINDS: Record<Kind, string> = {
  request: 'arvados#containerRequest',
  container: 'arvados#container',
  collection: 'arvados#collection',
  link: 'arvados#link',
  project: 'arvados#group',
  user: 'arvados#user',
  token: 'arvados#apiClientAuthorization',
  executor: 'reprise#executor',
  tool: 'reprise#tool',
  application: 'reprise#application',
  repository: 'arvados#repository',
};

export function splitAttribute(attribute: string): [column: string, key: string | undefined] {
  const dot = attribute.indexOf('.');
  return dot < 0 ? [attribute, undefined] : [attribute.slice(0, dot), attribute.slice(dot + 1)];
}

/** A value that filters are judged on. It may be large, so each of its forms is made once for all of them. */
class Judged {
  private text?: string;
  private set?: Set<Json | undefined>;

  constructor(readonly value: Json | undefined) {}

  equals(other: Json): boolean {
    if (typeof this.value !== 'object' || typeof other !== 'object') return this.value === other;
    return (this.text ??= canonicalJson(this.value)) === canonicalJson(other);
  }

  contains(item: Json): boolean {
    return (this.set ??= new Set(Array.isArray(this.value) ? this.value : [this.value])).has(item);
  }

  /** Negative, zero or positive, or NaN if the two have no order. Text goes by its bytes, as in MongoDB. */
  compare(other: Json): number {
    const { value } = this;
    if (typeof value === 'number' && typeof other === 'number') return value - other;
    if (typeof value !== 'string' || typeof other !== 'string') return NaN;
    return Buffer.compare(Buffer.from(value.slice(0, other.length + 2)), Buffer.from(other));
  }
}

/** Whether a record passes every filter. The read models answer the same question on indexes. */
export function passes(record: JsonObject, filters: Filter[]): boolean {
  const values = new Map<string, Judged>();
  return filters.every(([attribute, operator, operand]) => {
    const [column, key] = splitAttribute(attribute);
    const whole = own(record, column);
    const value = key === undefined ? whole : isObject(whole) ? own(whole, key) : undefined;
    const judged = values.get(attribute) ?? new Judged(value);
    values.set(attribute, judged);
    return holds(judged, operator, operand);
  });
}

function holds(judged: Judged, operator: Operator, operand: Json): boolean {
  const { value } = judged;
  switch (operator) {
    case '=':
      return judged.equals(operand);
    case '!=':
      return !judged.equals(operand);
    case '<':
      return judged.compare(operand) < 0;
    case '<=':
      return judged.compare(operand) <= 0;
    case '>':
      return judged.compare(operand) > 0;
    case '>=':
      return judged.compare(operand) >= 0;
    case 'like':
    case 'ilike':
      return typeof value === 'string' && isLike(value, operand as string, operator === 'ilike');
    case 'in':
      return (operand as Json[]).some((item) => judged.equals(item));
    case 'not in':
      return !holds(judged, 'in', operand);
    case 'is_a': {
      const kind = typeof value === 'string' ? kindOf(value) : undefined;
      return kind !== undefined && (operand as Json[]).includes(RECORD_KINDS[kind]);
    }
    case 'exists':
      return (value !== undefined) === operand;
    case 'contains':
      return (operand as Json[]).every((item) => judged.contains(item));
  }
}
