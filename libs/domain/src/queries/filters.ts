import { kindOf, type Kind } from '../values/ids';
import { canonicalJson, isObject, own, type Json, type JsonObject } from '../values/json';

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

/**
 * The source of a regular expression for an SQL `like` pattern, to be used with the `s` flag. Each
 * run between two `%` is found once and never tried again, so no pattern makes it backtrack.
 */
export function likeSource(pattern: string): string {
  const runs = [''];
  for (const [token = ''] of pattern.matchAll(/\\.|./gsu)) {
    if (token === '%') runs.push('');
    else
      runs.push(
        runs.pop() +
          (token === '_' ? '.' : token.replace(/^\\(?=.)/s, '').replace(/[$()*+./?[\\\]^{|}]/, '\\$&')),
      );
  }
  const [first = '', ...rest] = runs;
  const last = rest.pop();
  const middle = rest.filter(Boolean).map((run, index) => `(?=(?<r${index}>.*?${run}))\\k<r${index}>`);
  return `^${first}${middle.join('')}${last === undefined ? '' : `.*${last}`}(?!.)`;
}

/** Whether a record passes every filter. The read models answer the same question on indexes. */
export function passes(record: JsonObject, filters: Filter[]): boolean {
  return filters.every(([attribute, operator, operand]) => {
    const [column, key] = splitAttribute(attribute);
    const whole = own(record, column);
    const value = key === undefined ? whole : isObject(whole) ? own(whole, key) : undefined;
    return holds(value, operator, operand);
  });
}

function holds(value: Json | undefined, operator: Operator, operand: Json): boolean {
  const equals = (other: Json): boolean =>
    value !== undefined && canonicalJson(value) === canonicalJson(other);
  const comparable =
    (typeof value === 'string' || typeof value === 'number') && typeof value === typeof operand;
  const order = comparable ? (value < (operand as typeof value) ? -1 : value === operand ? 0 : 1) : NaN;
  switch (operator) {
    case '=':
      return equals(operand);
    case '!=':
      return !equals(operand);
    case '<':
      return order < 0;
    case '<=':
      return order <= 0;
    case '>':
      return order > 0;
    case '>=':
      return order >= 0;
    case 'like':
    case 'ilike':
      return (
        typeof value === 'string' &&
        new RegExp(likeSource(operand as string), operator === 'like' ? 'su' : 'isu').test(value)
      );
    case 'in':
      return (operand as Json[]).some(equals);
    case 'not in':
      return !(operand as Json[]).some(equals);
    case 'is_a': {
      const kind = typeof value === 'string' ? kindOf(value) : undefined;
      return kind !== undefined && (operand as Json[]).includes(RECORD_KINDS[kind]);
    }
    case 'exists':
      return (value !== undefined) === operand;
    case 'contains':
      return (operand as Json[]).every((item) =>
        Array.isArray(value) ? value.includes(item) : value === item,
      );
  }
}
