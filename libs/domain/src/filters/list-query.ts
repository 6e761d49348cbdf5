import type { Filter } from './filter';

/** A checked list query. */
export interface ListQuery {
  filters: Filter[];
  /** For requests: conditions on their container. */
  containerFilters: Filter[];
  /** For collections: whether those in the trash are left out, included, or all that is wanted. */
  trash: 'without' | 'with' | 'only';
  order: [column: string, direction: 1 | -1][];
  offset: number;
  limit: number;
  count: boolean;
}
