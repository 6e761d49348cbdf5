import {
  decimal,
  expected,
  flag,
  invalid,
  json,
  listOf,
  nullable,
  oneOf,
  OPERATORS,
  orJsonText,
  own,
  plainText,
  splitAttribute,
  timestamp,
  type ColumnType,
  type Filter,
  type Json,
  type Kind,
  type Operator,
  type Reader,
} from '@reprise/domain';
import { COLUMNS } from '../records/columns';
import { RECORD_KINDS } from '../records/kinds';

const MAX_PATTERN = 1000;

export type Triple = [attribute: string, operator: Operator, operand: unknown];

const triple: Reader<Triple> = (value, field) => {
  if (!Array.isArray(value) || value.length !== 3)
    throw expected(field, 'a list of attribute, operator and operand', value);
  const [attribute, operator, operand] = value as unknown[];
  const spelled = typeof operator === 'string' ? operator.toLowerCase().replace('<>', '!=') : operator;
  return [plainText(attribute, `${field}[0]`), oneOf(...OPERATORS)(spelled, `${field}[1]`), operand];
};

/** A list of triples, one bare triple, or either as JSON text. */
export const triples: Reader<Triple[]> = orJsonText((value, field) => {
  if (value === null) return [];
  if (Array.isArray(value) && typeof value[0] === 'string') return [triple(value, field)];
  return listOf(triple)(value, field);
});

const scalar: Reader<Json> = (value, field) => {
  if (typeof value === 'object' && value !== null)
    throw expected(field, 'a string, a number, true, false or null', value);
  return json(value, field);
};

const ordered: Reader<Json> = (value, field) => {
  if (typeof value !== 'string' && typeof value !== 'number')
    throw expected(field, 'a string or a number', value);
  return json(value, field);
};

const oneOrMore =
  <T>(read: Reader<T>): Reader<T[]> =>
  (value, field) =>
    Array.isArray(value) ? listOf(read)(value, field) : [read(value, field)];

const OPERANDS: Record<ColumnType, Reader<Json>> = {
  text: plainText,
  number: decimal(-Number.MAX_SAFE_INTEGER),
  flag,
  time: timestamp,
  list: orJsonText(listOf(plainText)),
  map: json,
};

const EQUALITY: Operator[] = ['=', '!=', 'in', 'not in'];
const ORDER: Operator[] = [...EQUALITY, '<', '<=', '>', '>='];

const ALLOWED: Record<ColumnType, readonly Operator[]> = {
  text: [...ORDER, 'like', 'ilike', 'is_a'],
  number: ORDER,
  time: ORDER,
  flag: EQUALITY,
  list: ['=', '!=', 'contains'],
  map: OPERATORS,
};

/** Checks a triple against the columns of one kind of record, and gives it one spelling. */
export function checkFilter(kind: Kind, [attribute, operator, operand]: Triple, field: string): Filter {
  const [column, spelledKey] = splitAttribute(attribute);
  const type = own(COLUMNS[kind], column);
  if (!type)
    throw invalid(
      field,
      `cannot filter by "${column}"; the choices are ${Object.keys(COLUMNS[kind]).join(', ')}`,
    );
  if (type === 'map' && spelledKey === undefined) {
    if (operator === 'exists') return [`${column}.${plainText(operand, `${field}[2]`)}`, operator, true];
    throw invalid(field, `${column} is filtered by member, as ${column}.KEY`);
  }
  if (type !== 'map' && spelledKey !== undefined) throw invalid(field, `${column} has no members`);
  if (!ALLOWED[type].includes(operator))
    throw invalid(field, `"${operator}" does not apply to ${column}; use ${ALLOWED[type].join(', ')}`);

  // Arvados wraps a key that is a URI in angle brackets.
  const name = spelledKey === undefined ? column : `${column}.${spelledKey.replace(/^<(.*)>$/s, '$1')}`;
  return [name, operator, operandReader(type, operator)(operand, `${field}[2]`)];
}

function operandReader(type: ColumnType, operator: Operator): Reader<Json> {
  switch (operator) {
    case '=':
    case '!=':
      return nullable(OPERANDS[type]);
    case 'in':
    case 'not in':
      return listOf(nullable(OPERANDS[type]));
    case 'like':
    case 'ilike':
      return (value, field) => {
        const pattern = plainText(value, field);
        if (pattern.length > MAX_PATTERN)
          throw invalid(field, `is longer than the limit of ${MAX_PATTERN} characters`);
        return pattern;
      };
    case 'is_a':
      return oneOrMore(oneOf(...Object.values(RECORD_KINDS)));
    case 'exists':
      return flag;
    case 'contains':
      return oneOrMore(scalar);
    default:
      return type === 'map' ? ordered : OPERANDS[type];
  }
}

export function filtersOn(kind: Kind): Reader<Filter[]> {
  return (value, field) =>
    triples(value, field).map((each, index) => checkFilter(kind, each, `${field}[${index}]`));
}
