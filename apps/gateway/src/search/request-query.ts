import { Injectable } from '@nestjs/common';
import { chainOf } from '@reprise/access';
import { name, names, uuidOfKind } from '@reprise/arvados';
import { readable } from '@reprise/decisions';
import { kindOf, LISTED_STATES, parseTimestamp, type Request } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { audienceKey, ListRows } from '@reprise/read-models';
import { REQUEST_SELECTIONS } from '@reprise/replies';
import {
  filledText,
  integer,
  listOf,
  mustBe,
  oneOf,
  orJsonText,
  parseWithin,
  plainText,
  preprocessed,
  timestamp,
} from '@reprise/schema';
import { asksAboutThePast } from '../as-of/past';
import { AS_OF } from '../http/common-schemas';
import type { Call } from '../http/route';
import {
  createdSince,
  createdUntil,
  inAnyState,
  inBatches,
  labelled,
  madeBy,
  mentioning,
  named,
  SELECTIONS,
  using,
  type Criterion,
} from './criteria';

const MAX_LIMIT = 200;
const MAX_WORDS = 10;
const MAX_LABELS = 20;
const MAX_SEARCH_LENGTH = 500;

export interface RequestQuery {
  criteria: Criterion[];
  /** The rows that come after the cursor. */
  range: object;
  limit: number;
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
  state: preprocessed((value, context) => parseWithin(context, names, value), listOf(oneOf(...LISTED_STATES)))
    .optional()
    .describe('Only requests in any of these states. A time-out is `failed` here, and not `cancelled`.'),
  labels: orJsonText(
    listOf(filledText).refine((labels) => labels.length <= MAX_LABELS, `takes at most ${MAX_LABELS} labels`),
  )
    .optional()
    .describe('Only requests whose properties have all of these: a JSON list of `KEY` or `KEY=VALUE`.'),
  name: name.optional().describe('Only requests with this name, or with a name that starts with `NAME/`.'),
  user: uuidOfKind('user').optional().describe('Only requests that this user made.'),
  batch: uuidOfKind('batch')
    .optional()
    .describe('Only requests of this batch, or of those that it continues.'),
  container: uuidOfKind('container').optional().describe('Only requests that have this container.'),
  since: timestamp.optional().describe('Only requests created from then on.'),
  until: timestamp.optional().describe('Only requests created up to then.'),
  before: plainText
    .refine((text) => isCursor(text) || kindOf(text) === 'request', mustBe('the "next" of an earlier page'))
    .optional()
    .describe("The `next` of the page before, or a request's UUID."),
  limit: integer(1, MAX_LIMIT).default(50).describe('Give at most this many.'),
  ...AS_OF,
};

type SearchCall = Call<typeof SEARCH_QUERY>;

/** Turns a search's parameters into criteria, and loads the objects that they name. */
@Injectable()
export class RequestQueries {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
  ) {}

  async read(call: SearchCall): Promise<RequestQuery> {
    const { only, state = [], labels = [], name, user, batch, container, since, until, before } = call.query;
    const criteria = [
      only && SELECTIONS[only],
      state.length > 0 && inAnyState(state, state.includes('running') ? await this.running(call) : undefined),
      ...labels.map(labelled),
      name && named(name),
      user && madeBy(user),
      batch && inBatches(await this.chainUpTo(call, batch)),
      container && using(container),
      since && createdSince(since),
      until && createdUntil(until),
      ...wordsOf(call.query.search ?? '').map(mentioning),
    ];
    return {
      criteria: criteria.flatMap((criterion) => criterion || []),
      range: before ? rowsAfter(await this.cursorAt(call, before)) : {},
      limit: call.query.limit,
    };
  }

  /** The caller's running containers. The machines bound their number, however long the queue is. */
  private async running(call: SearchCall): Promise<string[] | undefined> {
    if (asksAboutThePast(call)) return undefined;
    const rows = (await this.listRows.at(call.position)).rows('container');
    return rows.distinct('_id', { audience: audienceKey(call.caller), state: 'Running' });
  }

  private async chainUpTo({ caller }: SearchCall, uuid: string): Promise<string[]> {
    const chain = await chainOf(this.journal, await readable(this.journal, caller, 'batch', uuid));
    return chain.map((batch) => batch.uuid);
  }

  private async cursorAt({ caller }: SearchCall, before: string): Promise<string> {
    return isCursor(before) ? before : cursorOf(await readable(this.journal, caller, 'request', before));
  }
}
