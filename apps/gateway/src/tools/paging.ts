import { z } from 'zod';
import { DEFAULT_LIMIT, MAX_LIMIT, readListQuery } from '@reprise/arvados';
import { timestampOf, type Kind, type States, type Filter } from '@reprise/domain';
import { listPage, type ListRows } from '@reprise/read-models';
import { integer } from '@reprise/schema';
import type { Call } from '../http/route';

export const PAGE_QUERY = {
  offset: integer(0).default(0).describe('Skip this many.'),
  limit: integer(0)
    .default(DEFAULT_LIMIT)
    .describe(`Give at most this many, and never more than ${MAX_LIMIT}.`),
};

export interface Page<Item> {
  items: Item[];
  next_offset: number | null;
}

export const pageOf = <Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> =>
  z.object({
    items: z.array(item),
    next_offset: z.int().nullable().describe('Where the next page starts. Null after the last page.'),
  });

/** Reads the page that the call asks for, the newest first. */
export async function readPage<K extends Kind>(
  listRows: ListRows,
  call: Call<typeof PAGE_QUERY>,
  kind: K,
  filters: Filter[],
): Promise<Page<States[K]>> {
  const { offset, limit } = call.query;
  const query = { ...readListQuery(kind, { limit, offset, order: 'created_at desc' }), filters };
  const { items, available = 0 } = await listPage(
    await listRows.at(call.position),
    kind,
    call.caller,
    query,
    timestampOf(Date.now()),
  );
  const next = offset + items.length;
  return { items, next_offset: next < available ? next : null };
}
