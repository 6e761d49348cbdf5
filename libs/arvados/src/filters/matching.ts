import {
  canonicalJson,
  isLike,
  isObject,
  kindOf,
  own,
  splitAttribute,
  type Filter,
  type Json,
  type JsonObject,
  type Operator,
} from '@reprise/domain';
import { RECORD_KINDS } from '../fields/kinds';

/** A value that filters test. It may be large, so its text and its set of items are made once for all filters. */
class FilteredValue {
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
  const values = new Map<string, FilteredValue>();
  return filters.every(([attribute, operator, operand]) => {
    const [column, key] = splitAttribute(attribute);
    const whole = own(record, column);
    const value = key === undefined ? whole : isObject(whole) ? own(whole, key) : undefined;
    const filtered = values.get(attribute) ?? new FilteredValue(value);
    values.set(attribute, filtered);
    return holds(filtered, operator, operand);
  });
}

function holds(filtered: FilteredValue, operator: Operator, operand: Json): boolean {
  const { value } = filtered;
  switch (operator) {
    case '=':
      return filtered.equals(operand);
    case '!=':
      return !filtered.equals(operand);
    case '<':
      return filtered.compare(operand) < 0;
    case '<=':
      return filtered.compare(operand) <= 0;
    case '>':
      return filtered.compare(operand) > 0;
    case '>=':
      return filtered.compare(operand) >= 0;
    case 'like':
    case 'ilike':
      return typeof value === 'string' && isLike(value, operand as string, operator === 'ilike');
    case 'in':
      return (operand as Json[]).some((item) => filtered.equals(item));
    case 'not in':
      return !holds(filtered, 'in', operand);
    case 'is_a': {
      const kind = typeof value === 'string' ? kindOf(value) : undefined;
      return kind !== undefined && (operand as Json[]).includes(RECORD_KINDS[kind]);
    }
    case 'exists':
      return (value !== undefined) === operand;
    case 'contains':
      return (operand as Json[]).every((item) => filtered.contains(item));
  }
}
