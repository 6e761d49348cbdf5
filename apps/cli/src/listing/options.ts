import type { ListedState } from '@reprise/domain';
import type { CommonOptions } from '../terminal/options';

export interface ListOptions extends CommonOptions {
  state?: ListedState[];
  label?: string[];
  name?: string;
  user?: string;
  batch?: string;
  search?: string;
  since?: string;
  until?: string;
  before?: string;
  limit: number;
  all?: boolean;
  quiet?: boolean;
  containers?: boolean;
  collections?: boolean;
  kind?: string;
  at?: string;
}

/** The filters that only requests have. */
export const REQUEST_FILTERS = ['state', 'user', 'batch', 'search'] as const;

export const hasFilters = (options: ListOptions): boolean =>
  [...REQUEST_FILTERS, ...(['label', 'name', 'since', 'until', 'before'] as const)].some(
    (name) => options[name],
  );

/** Whether a `--label` reads as one of kubectl's selectors: `a!=1`, `!a`, `a==1`, `a in (1)`, `a,b` or `a=1,b=2`. */
export const looksLikeSelector = (label: string): boolean =>
  /^[^=]*(!|==|,|\s(not)?in\s*\()|,[^,=]+=/.test(label);
