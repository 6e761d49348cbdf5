import { uuidOfKind } from '@reprise/arvados';
import { REQUEST_SELECTIONS, type RequestSelection } from '@reprise/contracts';
import {
  expected,
  integer,
  invalid,
  kindOf,
  oneOf,
  parseTimestamp,
  plainText,
  type Reader,
  type Request,
} from '@reprise/domain';
import type { Call } from '../http/call';

const MAX_LIMIT = 200;
const MAX_WORDS = 10;
const MAX_SEARCH_LENGTH = 500;
const SEARCHED_COLUMNS = ['_id', 'name', 'container_image', 'command'];

/** One thing that a request must satisfy: as MongoDB judges a row, and as it is judged at any moment. */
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

const words: Reader<string[]> = (value, field) => {
  const text = plainText(value, field);
  const found = text.split(/\s+/).filter(Boolean);
  if (found.length > MAX_WORDS || text.length > MAX_SEARCH_LENGTH)
    throw invalid(field, `takes at most ${MAX_WORDS} words and ${MAX_SEARCH_LENGTH} characters`);
  return found;
};

export const cursorOf = ({ createdAt, uuid }: Request): string => `${createdAt}_${uuid}`;

const beyondCursor: Reader<object> = (value, field) => {
  const [time = '', uuid = ''] = plainText(value, field).split('_');
  if (parseTimestamp(time) !== time || kindOf(uuid) !== 'request')
    throw expected(field, 'the "next" of an earlier page', value);
  return { created_at: { $lte: time }, $or: [{ created_at: { $lt: time } }, { _id: { $lt: uuid } }] };
};

export function readRequestQuery(call: Call): RequestQuery {
  const selection = call.parameter('only', oneOf(...REQUEST_SELECTIONS));
  const container = call.parameter('container', uuidOfKind('container'));
  return {
    criteria: [
      ...(selection ? [SELECTIONS[selection]] : []),
      ...(container ? [using(container)] : []),
      ...(call.parameter('search', words) ?? []).map(mentioning),
    ],
    range: call.parameter('before', beyondCursor) ?? {},
    limit: call.parameter('limit', integer(1, MAX_LIMIT)) ?? 50,
  };
}
