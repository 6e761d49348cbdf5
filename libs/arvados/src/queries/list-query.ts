import {
  checkLimit,
  flag,
  integer,
  invalid,
  jsonObject,
  listOf,
  oneOf,
  orJsonText,
  own,
  plainText,
  type Kind,
  type Limit,
  type ListQuery,
  type Reader,
} from '@reprise/domain';
import { COLUMNS } from '../records/columns';
import { checkFilter, triples, type Triple } from './filters';

export const DEFAULT_LIMIT = 100;
export const MAX_LIMIT = 1000;
export const DEFAULT_FILTERS: Limit = { most: 100, unit: 'conditions' };
/** Keeps the query that they become well within one of MongoDB's documents. */
const MAX_FILTER_BYTES: Limit = { most: 2 ** 20, unit: 'bytes' };

const MAX_NAMES: Limit = { most: 200, unit: 'names' };

/** A list, JSON text of one, or names separated by commas. */
export const names: Reader<string[]> = (value, field) => {
  const found =
    typeof value === 'string' && !value.trimStart().startsWith('[')
      ? value.split(',', MAX_NAMES.most + 1)
      : orJsonText(listOf(plainText))(value, field);
  checkLimit(field, found.length, MAX_NAMES);
  return found.flatMap((name) => name.trim() || []);
};

function orderOf(kind: Kind, terms: string[]): ListQuery['order'] {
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

/** Reads the parameters of a `list` call, from a query string or a body. */
export function readListQuery(
  kind: Kind,
  parameters: Record<string, unknown>,
  maxFilters = DEFAULT_FILTERS,
): ListQuery {
  const read = <T>(name: string, reader: Reader<T>, fallback: T): T => {
    const value = own(parameters, name);
    return value === undefined || value === null || value === '' ? fallback : reader(value, name);
  };
  const query: ListQuery = {
    filters: [],
    containerFilters: [],
    trash: read('include_trash', flag, false) ? 'with' : 'without',
    order: orderOf(kind, read('order', names, [])),
    offset: read('offset', integer(0), 0),
    limit: Math.min(read('limit', integer(0), DEFAULT_LIMIT), MAX_LIMIT),
    count: read('count', oneOf('exact', 'none'), 'exact') === 'exact',
  };

  const add = ([attribute, operator, operand]: Triple, field: string): void => {
    if (kind === 'request' && attribute.startsWith('container.')) {
      query.containerFilters.push(
        checkFilter('container', [attribute.slice('container.'.length), operator, operand], field),
      );
    } else if (
      kind === 'collection' &&
      attribute === 'is_trashed' &&
      (operator === '=' || operator === '!=')
    ) {
      if (flag(operand, `${field}[2]`) !== (operator === '=')) query.trash = 'without';
      else if (query.trash === 'without') query.filters.push(['uuid', 'in', []]);
      else query.trash = 'only';
    } else {
      query.filters.push(checkFilter(kind, [attribute, operator, operand], field));
    }
  };
  const filters = read('filters', triples, []);
  const where = Object.entries(read('where', orJsonText(jsonObject), {}));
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
