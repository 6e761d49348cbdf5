// The parameters, bodies and replies that Arvados's resources share, to spread into a route's declaration.
import { z } from 'zod';
import { LIST_PARAMETERS, names } from '@reprise/arvados';
import { flag } from '@reprise/schema';
import { AS_OF } from '../../http/common-schemas';
import type { UncheckedBody } from '../../http/content';
import { unchecked } from '../../http/route';

export const SELECT = { select: names.optional().describe('The attributes to give, separated by commas.') };

export const GET_QUERY = { ...SELECT, include_trash: LIST_PARAMETERS.include_trash, ...AS_OF };

export const LIST_QUERY = {
  ...SELECT,
  ...LIST_PARAMETERS,
  distinct: flag.optional().describe('Leave out repeats within the page.'),
  ...AS_OF,
};

export const UNIQUE_NAME_QUERY = {
  ...SELECT,
  ensure_unique_name: flag.optional().describe('Change a name that is taken, and do not refuse it.'),
};

const PAGE = {
  kind: z.string(),
  etag: z.string(),
  offset: z.int(),
  limit: z.int(),
  items_available: z.int().optional().describe('How many match in all, unless `count` is `none`.'),
  warnings: z.array(z.string()).optional().describe('Says which objects are missing from the list, and why.'),
};

export type RecordPage<Item> = z.output<z.ZodObject<typeof PAGE>> & { items: Item[] };

export const pageOf = <S extends z.ZodType>(item: S): z.ZodType<RecordPage<z.output<S>>> =>
  z.object({ ...PAGE, items: z.array(item) });

interface Described<S> {
  name: string;
  input: z.ZodType;
  selection: S;
}

interface Signature<Query, Reply> {
  query: Query;
  reply: Reply;
}

export const listing = <S extends z.ZodType>({
  name,
  selection,
}: Described<S>): Signature<typeof LIST_QUERY, z.ZodType<RecordPage<z.output<S>>>> => ({
  query: LIST_QUERY,
  reply: pageOf(selection).meta({ id: `${name}List` }),
});

export const reading = <S extends z.ZodType>({
  selection,
}: Described<S>): Signature<typeof SELECT & typeof AS_OF, S> => ({
  query: { ...SELECT, ...AS_OF },
  reply: selection,
});

/** For a route that takes no attributes, and gives the record as it then stands. */
export const acting = <S extends z.ZodType>({ selection }: Described<S>): Signature<typeof SELECT, S> => ({
  query: SELECT,
  reply: selection,
});

/** The service that stores the attributes checks them, as it does those that arrive over NATS. */
export const writing = <S extends z.ZodType>({
  input,
  selection,
}: Described<S>): Signature<typeof SELECT, S> & { body: UncheckedBody } => ({
  query: SELECT,
  body: unchecked(input),
  reply: selection,
});
