import { z } from 'zod';
import {
  checkLimit,
  invalid,
  mapValues,
  own,
  pastLimit,
  type Kind,
  type Limit,
  type ListQuery,
} from '@reprise/domain';
import {
  describedAs,
  failed,
  flag,
  integer,
  jsonObject,
  listOf,
  oneOf,
  orJsonText,
  parse,
  parsedBy,
  parseWithin,
  plainText,
  refuse,
  type Shape,
} from '@reprise/schema';
import { filterOn, triples, type Triple } from '../filters/filters';
import { COLUMNS } from '../resources/catalog';

export const DEFAULT_LIMIT = 100;
export const MAX_LIMIT = 1000;
export const DEFAULT_FILTERS: Limit = { most: 100, unit: 'conditions' };
/** Keeps the MongoDB query that the filters become well within the limit on a document. */
const MAX_FILTER_BYTES: Limit = { most: 2 ** 20, unit: 'bytes' };

const MAX_NAMES: Limit = { most: 200, unit: 'names' };

const nameList = orJsonText(listOf(plainText));

/** A list, JSON text of one, or names separated by commas. It is described as text, as a query string has it. */
export const names = parsedBy(z.string(), (value, context) => {
  const found =
    typeof value === 'string' && !value.trimStart().startsWith('[')
      ? value.split(',', MAX_NAMES.most + 1)
      : parseWithin(context, nameList, value);
  if (failed(context)) return z.NEVER;
  if (found.length > MAX_NAMES.most) return refuse(context, pastLimit('', MAX_NAMES).reason);
  return found.flatMap((name) => name.trim() || []);
}) as z.ZodType as z.ZodType<string[], string>;

/** A query string holds JSON as text. */
const jsonText = <T>(schema: z.ZodType<T>): z.ZodType<T, string> =>
  describedAs(z.string().meta({ contentMediaType: 'application/json' })).pipe(schema as z.ZodType<T, string>);

/** The parameters that choose a page of records. */
export const LIST_PARAMETERS = {
  include_trash: flag.default(false).describe('Include collections that are in the trash.'),
  order: names.optional().describe('Attributes, each with `asc` or `desc`, separated by commas.'),
  offset: integer(0).default(0).describe('Skip this many.'),
  limit: integer(0)
    .default(DEFAULT_LIMIT)
    .describe(`Give at most this many, and never more than ${MAX_LIMIT}.`),
  count: oneOf('exact', 'none').default('exact').describe('Whether to count every match.'),
  filters: jsonText(triples).optional().describe('JSON: a list of [attribute, operator, operand].'),
  where: jsonText(orJsonText(jsonObject))
    .optional()
    .describe('JSON: an object of attributes and the values that they must have.'),
};

const FILTERS = mapValues(COLUMNS, filterOn) as Record<Kind, ReturnType<typeof filterOn>>;

function orderOf(kind: Kind, terms: string[] = []): ListQuery['order'] {
  const order = terms.map((term): ListQuery['order'][number] => {
    const [, column = '', direction = 'asc'] = /^\s*(?:\w+\.)?(\w+)(?:\s+(asc|desc))?\s*$/i.exec(term) ?? [];
    const type = own(COLUMNS[kind], column);
    if (!type || type === 'map' || type === 'list') throw invalid('order', `cannot order by "${term}"`);
    return [column, direction.toLowerCase() === 'asc' ? 1 : -1];
  });
  if (order.length === 0) order.push(['modified_at', -1]);
  // The UUID makes the order total, so pages neither repeat nor skip.
  return order.some(([column]) => column === 'uuid') ? order : [...order, ['uuid', order.at(-1)?.[1] ?? 1]];
}

/** Reads one of the parameters that `shape` declares. A parameter that is null or empty counts as left out. */
export function readParameter<S extends Shape, Name extends keyof S & string>(
  shape: S,
  parameters: Record<string, unknown>,
  name: Name,
): z.output<S[Name]> {
  const value = own(parameters, name) ?? '';
  return parse(shape[name]!, value === '' ? undefined : value, name) as z.output<S[Name]>;
}

type Parameters = typeof LIST_PARAMETERS;

/** Reads the parameters of a `list` call, from a query string or a body. */
export function readListQuery(
  kind: Kind,
  parameters: Record<string, unknown>,
  maxFilters = DEFAULT_FILTERS,
): ListQuery {
  const read = <Name extends keyof Parameters>(name: Name): z.output<Parameters[Name]> =>
    readParameter(LIST_PARAMETERS, parameters, name);
  const query: ListQuery = {
    filters: [],
    containerFilters: [],
    trash: read('include_trash') ? 'with' : 'without',
    order: orderOf(kind, read('order')),
    offset: read('offset'),
    limit: Math.min(read('limit'), MAX_LIMIT),
    count: read('count') === 'exact',
  };

  const add = ([attribute, operator, operand]: Triple, field: string): void => {
    if (kind === 'request' && attribute.startsWith('container.')) {
      const column = attribute.slice('container.'.length);
      query.containerFilters.push(parse(FILTERS.container, [column, operator, operand], field));
    } else if (
      kind === 'collection' &&
      attribute === 'is_trashed' &&
      (operator === '=' || operator === '!=')
    ) {
      if (parse(flag, operand, `${field}[2]`) !== (operator === '=')) query.trash = 'without';
      else if (query.trash === 'without') query.filters.push(['uuid', 'in', []]);
      else query.trash = 'only';
    } else {
      query.filters.push(parse(FILTERS[kind], [attribute, operator, operand], field));
    }
  };
  const filters = read('filters') ?? [];
  const where = Object.entries(read('where') ?? {});
  checkLimit('filters', filters.length + where.length, maxFilters);
  filters.forEach((triple, index) => add(triple, `filters[${index}]`));
  for (const [attribute, value] of where) {
    add([attribute, Array.isArray(value) ? 'in' : '=', value], `where.${attribute}`);
  }
  checkLimit(
    'filters',
    Buffer.byteLength(JSON.stringify([query.filters, query.containerFilters])),
    MAX_FILTER_BYTES,
  );
  return query;
}
