import { uuidOfKind } from '@reprise/arvados';
import { kindOf, parseTimestamp, type Request } from '@reprise/domain';
import { REQUEST_SELECTIONS, type RequestSelection } from '@reprise/replies';
import { integer, mustBe, oneOf, plainText } from '@reprise/schema';
import type { Query } from '../http/call';
import { AS_OF } from '../http/common-schemas';

const MAX_LIMIT = 200;
const MAX_WORDS = 10;
const MAX_SEARCH_LENGTH = 500;
const SEARCHED_COLUMNS = ['_id', 'name', 'container_image', 'command'];

/** One condition of a search, in two forms: a MongoDB filter for rows, and a test for a request's past state. */
export interface Criterion {
  condition: object;
  passes(request: Request): boolean;
}

export interface RequestQuery {
  criteria: Criterion[];
  /** The rows that come after the cursor. */
  range: object;
  limit: number;
}

const ended = (outcome: string): Criterion => ({
  condition: { state: 'Final', outcome },
  passes: ({ result }) => result?.outcome === outcome,
});

const SELECTIONS: Record<RequestSelection, Criterion> = {
  active: { condition: { state: 'Committed' }, passes: ({ status }) => status === 'Committed' },
  succeeded: ended('succeeded'),
  failed: ended('failed'),
  cancelled: ended('cancelled'),
  reused: { condition: { reused: true }, passes: ({ reused }) => reused },
};

const using = (container: string): Criterion => ({
  condition: { container_uuid: container },
  passes: (request) => request.container === container,
});

function mentioning(word: string): Criterion {
  if (kindOf(word) === 'request') return { condition: { _id: word }, passes: ({ uuid }) => uuid === word };
  if (kindOf(word) === 'container')
    return { condition: { attempted_container_uuids: word }, passes: (each) => each.attempts.includes(word) };
  const source = word.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const pattern = new RegExp(source, 'iu');
  return {
    condition: { $or: SEARCHED_COLUMNS.map((column) => ({ [column]: { $regex: source, $options: 'i' } })) },
    passes: ({ uuid, attributes: { name, container_image: image, command } }) =>
      [uuid, name, image, ...(command ?? [])].some((text) => pattern.test(text ?? '')),
  };
}

const wordsOf = (search: string): string[] => search.split(/\s+/).filter(Boolean);

export const cursorOf = ({ createdAt, uuid }: Request): string => `${createdAt}_${uuid}`;

function isCursor(cursor: string): boolean {
  const [time = '', uuid = ''] = cursor.split('_');
  return parseTimestamp(time) === time && kindOf(uuid) === 'request';
}

function rowsAfter(cursor: string): object {
  const [time, uuid] = cursor.split('_');
  return { created_at: { $lte: time }, $or: [{ created_at: { $lt: time } }, { _id: { $lt: uuid } }] };
}

export const SEARCH_QUERY = {
  search: plainText
    .refine(
      (search) => search.length <= MAX_SEARCH_LENGTH && wordsOf(search).length <= MAX_WORDS,
      `takes at most ${MAX_WORDS} words and ${MAX_SEARCH_LENGTH} characters`,
    )
    .optional()
    .describe("Words that must each occur in the name, image, command or UUID; or a container's UUID."),
  only: oneOf(...REQUEST_SELECTIONS)
    .optional()
    .describe('Only requests like this.'),
  container: uuidOfKind('container').optional().describe('Only requests that have this container.'),
  before: plainText
    .refine(isCursor, mustBe('the "next" of an earlier page'))
    .optional()
    .describe('The `next` of the page before.'),
  limit: integer(1, MAX_LIMIT).default(50).describe('Give at most this many.'),
  ...AS_OF,
};

export function requestQueryOf({
  only,
  container,
  search = '',
  before,
  limit,
}: Query<typeof SEARCH_QUERY>): RequestQuery {
  return {
    criteria: [
      ...(only ? [SELECTIONS[only]] : []),
      ...(container ? [using(container)] : []),
      ...wordsOf(search).map(mentioning),
    ],
    range: before ? rowsAfter(before) : {},
    limit,
  };
}
