import { BSONRegExp, type Document } from 'mongodb';
import {
  canonicalJson,
  INFIXES,
  KINDS,
  likeSource,
  type RecordFormat,
  splitAttribute,
  type Filter,
  type Json,
  type Kind,
} from '@reprise/domain';
import { fieldNameOf, fitsBson, linesOf, pairValue, UNINDEXED } from '../lists/members';

const COMPARISONS = { '<': '$lt', '<=': '$lte', '>': '$gt', '>=': '$gte' } as const;

const NOTHING: Document = { _id: { $in: [] } };

export const fieldOf = (column: string): string => (column === 'uuid' ? '_id' : column);

/** The MongoDB condition that selects the rows whose records `passes` would pass. */
export function conditionOf(
  format: RecordFormat,
  kind: Kind,
  [attribute, operator, operand]: Filter,
): Document {
  if (operator === '!=') return { $nor: [conditionOf(format, kind, [attribute, '=', operand])] };
  if (operator === 'not in') return { $nor: [conditionOf(format, kind, [attribute, 'in', operand])] };
  const [column, key] = splitAttribute(attribute);
  if (operator === 'is_a')
    operand = KINDS.filter((named) => (operand as Json[]).includes(format.kindNames[named]));
  if (operator === 'contains' && (operand as Json[]).length === 0) return {};

  if (key !== undefined) {
    // Both branches name a pair, so that both can use the index of pairs.
    const hasUnindexed = { pairs: { $elemMatch: { k: { $in: [attribute, column] }, v: UNINDEXED } } };
    const found = {
      $or: [
        { pairs: { $elemMatch: { k: attribute, ...pairCondition(operator, operand) } } },
        { $and: [hasUnindexed, unindexedCondition(column, key, operator, operand)] },
      ],
    };
    return operator === 'exists' && !operand ? { $nor: [found] } : found;
  }
  if (operator === 'exists') return operand ? {} : NOTHING;
  if (operator === 'contains')
    return (operand as Json[]).every(fitsBson) ? { [fieldOf(column)]: { $all: operand } } : NOTHING;
  if (format.columns[kind][column] === 'map') throw new Error(`${column} is filtered by member`);
  return { [fieldOf(column)]: test(operator, operand, (value) => value) };
}

export const allOf = (conditions: Document[]): Document =>
  conditions.length > 0 ? { $and: conditions } : {};

type PositiveOperator = Exclude<Filter[1], '!=' | 'not in'>;

/** A scalar "contains" only itself, so only a list can contain two different items. */
const soleItem = (items: Json[]): Json[] => (new Set(items).size === 1 ? items.slice(0, 1) : []);

function pairCondition(operator: PositiveOperator, operand: Json): Document {
  if (operator === 'exists') return {};
  if (operator !== 'contains') return { v: test(operator, operand, pairValue) };
  const items = operand as Json[];
  return {
    $or: [
      { v: test('in', soleItem(items), pairValue) },
      { items: { $exists: true, $all: items.map(pairValue) } },
    ],
  };
}

function unindexedCondition(
  column: string,
  key: string,
  operator: PositiveOperator,
  operand: Json,
): Document {
  const scalar = `unindexed.${column}.scalars.${fieldNameOf(key)}`;
  const json = `unindexed.${column}.json.${fieldNameOf(key)}`;
  const isOneOf = (values: Json[]): Document => ({
    $or: [
      { [scalar]: { $exists: true, $in: values.filter(fitsBson) }, [json]: { $exists: false } },
      { [json]: { $in: values.filter((value) => !fitsBson(value)).map(linesOf) } },
    ],
  });
  switch (operator) {
    case 'exists':
      return { $or: [{ [scalar]: { $exists: true } }, { [json]: { $exists: true } }] };
    case '=':
      return isOneOf([operand]);
    case 'in':
      return isOneOf(operand as Json[]);
    case 'contains': {
      const items = operand as Json[];
      const lines = { $split: [{ $ifNull: [`$${json}`, ''] }, '\n'] };
      const inList = { $expr: { $setIsSubset: [{ $literal: items.map(canonicalJson) }, lines] } };
      return { $or: [isOneOf(soleItem(items)), inList] };
    }
    default:
      return { [scalar]: test(operator, operand, pairValue) };
  }
}

function test(
  operator: Exclude<PositiveOperator, 'exists' | 'contains'>,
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
      const kinds = operand as Kind[];
      return { $in: kinds.map((kind) => new BSONRegExp(`^[a-z0-9]{5}-${INFIXES[kind]}-[a-z0-9]{15}$`)) };
    }
    default:
      return { [COMPARISONS[operator]]: operand };
  }
}
