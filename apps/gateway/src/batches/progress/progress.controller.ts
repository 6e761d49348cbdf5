import { readable } from '@reprise/decisions';
import { invalid, parseTimestamp, type Batch } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import {
  BATCH_REQUEST_STATES,
  batchPage,
  batchRequestPage,
  batchStatus,
  type BatchPage,
  type BatchRequestPage,
  type BatchStatus,
} from '@reprise/replies';
import { integer, mustBe, oneOf, plainText } from '@reprise/schema';
import { asksAboutThePast } from '../../as-of/past';
import { lines, Route, Routes, type Call, type Path } from '../../http/route';
import { streamLines, type SentLines } from '../../http/streaming';
import { BatchLister } from './batch-lister';
import { BatchPresenter } from './batch-presenter';
import { BatchRequests } from './batch-requests';
import { BatchWatcher } from './batch-watcher';

const NEXT = 'The `next` of the page before.';

const LIST_QUERY = {
  name: plainText.optional().describe('Only batches of this name.'),
  before: plainText
    .refine((text) => parseTimestamp(text) === text, mustBe('the "next" of an earlier page'))
    .optional()
    .describe(NEXT),
  limit: integer(1, 100).default(20).describe('Give at most this many.'),
};

const REQUESTS_QUERY = {
  state: oneOf(...BATCH_REQUEST_STATES, 'reused')
    .optional()
    .describe('Only requests in this state. `reused` is a part of `succeeded`.'),
  group: plainText.optional().describe('Only requests of this group.'),
  after: integer(0).default(0).describe(NEXT),
  limit: integer(1, 1000).default(100).describe('Give at most this many.'),
};

/** A batch's progress is counted only for the present. */
function refuseAsOf(call: Call): void {
  if (asksAboutThePast(call)) throw invalid('as_of', 'is not supported on this route');
}

@Routes('v1/batches', { section: 'Requests' })
export class BatchProgressController {
  constructor(
    private readonly journal: Journal,
    private readonly presenter: BatchPresenter,
    private readonly lister: BatchLister,
    private readonly requests: BatchRequests,
    private readonly watcher: BatchWatcher,
  ) {}

  @Route('GET', '', {
    summary: 'List batches, the newest first. A chain is listed as its last batch.',
    query: LIST_QUERY,
    reply: batchPage,
  })
  list(call: Call<typeof LIST_QUERY>): Promise<BatchPage> {
    refuseAsOf(call);
    const query = { ...call.query };
    return call.read('list', () => this.lister.page(call, query));
  }

  @Route('GET', ':uuid', { summary: "Read a batch's state and counts.", reply: batchStatus })
  async get(call: Call, { uuid }: Path<'uuid'>): Promise<BatchStatus> {
    const batch = await this.load(call, uuid);
    return call.read('list', () => this.presenter.present(batch));
  }

  @Route('GET', ':uuid/requests', {
    summary: "Read a page of a batch's requests, each after those that it waits for.",
    query: REQUESTS_QUERY,
    reply: batchRequestPage,
  })
  async page(call: Call<typeof REQUESTS_QUERY>, { uuid }: Path<'uuid'>): Promise<BatchRequestPage> {
    const batch = await this.load(call, uuid);
    const query = { ...call.query };
    return call.read('list', () => this.requests.page(call.caller, batch, query));
  }

  @Route('GET', ':uuid/watch', {
    summary: 'Follow a batch until all of its requests are Final.',
    reply: lines(batchStatus),
  })
  async watch(call: Call, { uuid }: Path<'uuid'>): Promise<SentLines<BatchStatus>> {
    const batch = await this.load(call, uuid);
    return streamLines(call.reply, (signal) => this.watcher.statuses(call.caller.user, batch, signal));
  }

  private load(call: Call, uuid: string): Promise<Batch> {
    refuseAsOf(call);
    return readable(this.journal, call.caller, 'batch', uuid);
  }
}
