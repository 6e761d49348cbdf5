import { BSONRegExp, type Document } from 'mongodb';
import {
  COLUMNS,
  INFIXES,
  KINDS,
  likeSource,
  RECORD_KINDS,
  splitAttribute,
  type Filter,
  type Json,
  type Kind,
} from '@reprise/domain';
import { pairValue } from '../rows/row';

const COMPARISONS = { '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' } as const;

const NOTHING: Document = { _id: { $in: [] } };

export const fieldOf = (column: string): string => (column === 'uuid' ? '_id' : column);

/** The MongoDB condition that selects the rows whose records `passes` would pass. */
export function conditionOf(kind: Kind, [attribute, operator, operand]: Filter): Document {
  if (operator === '!=') return { $nor: [conditionOf(kind, [attribute, '=', operand])] };
  if (operator === 'not in') return { $nor: [conditionOf(kind, [attribute, 'in', operand])] };
  const [column, key] = splitAttribute(attribute);

  if (key !== undefined) {
    const member = (condition: Document): Document => ({
      pairs: { $elemMatch: { k: attribute, ...condition } },
    });
    if (operator === 'exists') return operand ? member({}) : { $nor: [member({})] };
    if (operator === 'contains')
      return allOf(
        (operand as Json[]).map((item) => member({ $or: [{ v: { $eq: item } }, { items: item }] })),
      );
    return member({ v: test(operator, operand, pairValue) });
  }
  if (operator === 'exists') return operand ? {} : NOTHING;
  if (operator === 'contains')
    return allOf((operand as Json[]).map((item) => ({ [fieldOf(column)]: { $eq: item } })));
  if (COLUMNS[kind][column] === 'map') throw new Error(`${column} is filtered by member`);
  return { [fieldOf(column)]: test(operator, operand, (value) => value) };
}

export const allOf = (conditions: Document[]): Document =>
  conditions.length > 0 ? { $and: conditions } : {};

function test(
  operator: Exclude<Filter[1], '!=' | 'not in' | 'exists' | 'contains'>,
  operand: Json,
  stored: (value: Json) => unknown,
): Document {
  switch (operator) {
    case '=':
      return { $eq: stored(operand) };
    case 'in':
      return { $in: (operand as Json[]).map(stored) };
    case 'like':
    case 'ilike':
      return { $regex: new BSONRegExp(likeSource(operand as string), operator === 'like' ? 's' : 'is') };
    case 'is_a': {
      const kinds = KINDS.filter((kind) => (operand as Json[]).includes(RECORD_KINDS[kind]));
      return { $in: kinds.map((kind) => new BSONRegExp(`^[a-z0-9]{5}-${INFIXES[kind]}-[a-z0-9]{15}$`)) };
    }
    default:
      return { [COMPARISONS[operator]]: operand };
  }
}
