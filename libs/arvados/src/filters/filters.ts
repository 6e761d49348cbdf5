import { z } from 'zod';
import {
  OPERATORS,
  own,
  splitAttribute,
  type Columns,
  type ColumnType,
  type Filter,
  type Json,
  type Operator,
} from '@reprise/domain';
import {
  decimal,
  describedAs,
  expected,
  flag,
  json,
  listOf,
  mustBe,
  oneOf,
  orJsonText,
  parsedBy,
  parseWithin,
  plainText,
  preprocessed,
  refuse,
  timestamp,
} from '@reprise/schema';
import { RECORD_KINDS } from '../fields/kinds';
import { textWithin } from '../fields/values';

const MAX_PATTERN = 1000;

/** A condition as a client wrote it, before it is checked against any columns. */
export type Triple = [attribute: string, operator: Operator, operand: unknown];

const operator = preprocessed(
  (value) => (typeof value === 'string' ? value.toLowerCase().replace('<>', '!=') : value),
  oneOf(...OPERATORS),
);

const tripleShape = z.tuple([plainText, operator, z.unknown()]);

const triple = preprocessed(
  (value, context) =>
    Array.isArray(value) && value.length === 3
      ? (value as unknown[])
      : refuse(context, expected('a list of attribute, operator and operand', value)),
  tripleShape,
);

const tripleList = listOf(triple);

/** A list of triples, one bare triple, or either as JSON text. */
export const triples = orJsonText(
  parsedBy(tripleList, (value, context) =>
    Array.isArray(value) && typeof value[0] === 'string'
      ? [parseWithin(context, triple, value)]
      : parseWithin(context, tripleList, value ?? []),
  ),
);

type Operand = z.ZodType<Json>;

const jsonThat = (test: (value: unknown) => boolean, what: string): Operand =>
  z
    .unknown()
    .refine(test, mustBe(what))
    .pipe(json as Operand);

function oneOrMore(item: Operand): Operand {
  const list = listOf(item);
  return z
    .unknown()
    .transform((value, context) =>
      Array.isArray(value) ? parseWithin(context, list, value) : [parseWithin(context, item, value)],
    );
}

type Operands = Partial<Record<Operator, Operand>>;

const forEach = (operators: Operator[], operand: Operand): Operands =>
  Object.fromEntries(operators.map((name) => [name, operand]));

const equality = (value: Operand): Operands => forEach(['=', '!='], value.nullable());
const membership = (value: Operand): Operands => forEach(['in', 'not in'], listOf(value.nullable()));
const order = (value: Operand): Operands => forEach(['<', '<=', '>', '>='], value);
const comparisons = (value: Operand): Operands => ({
  ...equality(value),
  ...membership(value),
  ...order(value),
});

const TEXT_TESTS: Operands = {
  ...forEach(['like', 'ilike'], textWithin(MAX_PATTERN)),
  is_a: oneOrMore(oneOf(...Object.values(RECORD_KINDS))),
};

const contains = oneOrMore(
  jsonThat((value) => typeof value !== 'object' || value === null, 'a string, a number, true, false or null'),
);

/** The operators that apply to each type of column, and what each of them takes. */
const OPERANDS: Record<ColumnType, Operands> = {
  text: { ...comparisons(plainText), ...TEXT_TESTS },
  number: comparisons(decimal(-Number.MAX_SAFE_INTEGER)),
  time: comparisons(timestamp),
  flag: { ...equality(flag), ...membership(flag) },
  list: { ...equality(orJsonText(listOf(plainText))), contains },
  map: {
    ...comparisons(json),
    ...order(
      jsonThat((value) => typeof value === 'string' || typeof value === 'number', 'a string or a number'),
    ),
    ...TEXT_TESTS,
    exists: flag,
    contains,
  },
};

/** Checks a triple against the columns of one kind of record, and gives the triple one spelling. */
export const filterOn = (columns: Columns): z.ZodType<Filter, Triple> =>
  describedAs(tripleShape).transform(([attribute, operator, operand], context): Filter => {
    const [column, key] = splitAttribute(attribute);
    const type = own(columns, column);
    if (!type)
      return refuse(
        context,
        `cannot filter by "${column}"; the choices are ${Object.keys(columns).join(', ')}`,
      );
    if (type === 'map' && key === undefined) {
      if (operator === 'exists')
        return [`${column}.${parseWithin(context, plainText, operand, 2)}`, operator, true];
      return refuse(context, `${column} is filtered by member, as ${column}.KEY`);
    }
    if (type !== 'map' && key !== undefined) return refuse(context, `${column} has no members`);
    const schema = OPERANDS[type][operator];
    if (!schema)
      return refuse(
        context,
        `"${operator}" does not apply to ${column}; use ${Object.keys(OPERANDS[type]).join(', ')}`,
      );

    // Arvados wraps a key that is a URI in angle brackets.
    const name = key === undefined ? column : `${column}.${key.replace(/^<(.*)>$/s, '$1')}`;
    return [name, operator, parseWithin(context, schema, operand, 2)];
  });

export const filtersOn = (columns: Columns): z.ZodType<Filter[], Triple[]> =>
  triples.pipe(listOf(filterOn(columns))).pipe(describedAs(tripleList as z.ZodType<Filter[], Filter[]>));
