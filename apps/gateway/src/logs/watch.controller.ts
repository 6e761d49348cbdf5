import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { CONTAINER, REQUEST } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import { InsightSubjects } from '@reprise/contracts';
import { Lookups } from '@reprise/decisions';
import {
  describeHeldBack,
  isRefusal,
  isWithdrawn,
  mayRead,
  runningLimitOf,
  shapeOf,
  whyUnplaceable,
  type Container,
  type Offer,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';
import { SetAsideStore } from '@reprise/set-aside';
import { Presenter } from '../arvados/records/presenter';
import { Records } from '../arvados/records/records';
import { lines, Route, Routes, type Call, type Path } from '../http/route';
import { KEEP_ALIVE_MS, streamLines, type SentLines } from '../http/streaming';

/** Most containers are placed well within this time, so their wait needs no explanation. */
const EXPLAIN_AFTER_MS = 500;
/** The watch reports no change while it waits for the scheduler. */
const SCHEDULER_TIMEOUT_MS = 1000;

const requestProgress = z
  .object({
    request: REQUEST.selection,
    container: CONTAINER.selection.nullable(),
    withdrawn: z.literal(true).optional().describe('The request was cancelled, and is not Final yet.'),
    unplaceable: z.string().optional().describe('Why no executor can run the container, if none can.'),
    held_back: z
      .string()
      .optional()
      .describe('The limit of its user that keeps the container queued, or that the user is disabled.'),
  })
  .meta({ id: 'RequestProgress' });

type RequestProgress = z.output<typeof requestProgress>;

@Routes('v1/requests', { section: 'Requests' })
export class WatchController {
  /** Watchers that need the executors' offers at the same time share one read. */
  private readonly offers = new Batcher<number, Offer[]>(async (positions) => {
    const executors = await this.lookups.presentExecutors(Math.max(...positions));
    return executors.map(({ offer }) => offer);
  }, 1000);

  constructor(
    private readonly records: Records,
    private readonly presenter: Presenter,
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly setAside: SetAsideStore,
    private readonly bus: Bus,
  ) {}

  /** One line of JSON now, and one after each change, until the request is Final. */
  @Route('GET', ':uuid/watch', {
    summary: 'Follow a request and its container until it is Final.',
    reply: lines(requestProgress),
  })
  async watch(call: Call, { uuid }: Path<'uuid'>): Promise<SentLines<RequestProgress>> {
    await this.records.load(call, 'request', uuid);
    return streamLines(call.reply, (signal) => this.changes(call, uuid, signal));
  }

  private async *changes(
    call: Call,
    uuid: string,
    signal: AbortSignal,
  ): AsyncGenerator<RequestProgress | undefined> {
    let last: RequestProgress | undefined;
    let quiet = false;
    while (!signal.aborted) {
      const { position } = this.journal;
      const request = await this.journal.load('request', uuid);
      if (!request) return;
      const assigned = await this.journal.load('container', request.container ?? '');
      const container = assigned && mayRead(call.caller, assigned) ? assigned : undefined;
      const watched = [uuid, ...(container ? [container.uuid] : [])];
      const waiting = container?.status !== 'Running' && request.status === 'Committed';
      const line = {
        request: await this.presenter.present(call, 'request', request),
        container: container ? await this.presenter.present(call, 'container', container) : null,
        withdrawn: (request.status === 'Committed' && isWithdrawn(request)) || undefined,
        unplaceable: waiting && quiet ? await this.whyWaiting(call, watched, container) : undefined,
        held_back:
          waiting && quiet && container?.status === 'Queued'
            ? await this.whyHeldBack(container.uuid, request.user, position)
            : undefined,
      };
      yield isDeepStrictEqual(line, last) ? undefined : line;
      if (request.status === 'Final') return;

      await this.journal.changed(
        watched,
        position,
        waiting && !quiet ? EXPLAIN_AFTER_MS : KEEP_ALIVE_MS,
        signal,
      );
      last = line;
      quiet = watched.every((stream) => this.journal.lastChange(stream) <= position);
    }
  }

  private async whyWaiting(call: Call, uuids: string[], container?: Container): Promise<string | undefined> {
    const [setAside] = await this.setAside.mentions({
      uuid: { $in: uuids },
      follower: { $in: ['waiting', 'reuse', 'scheduler'] },
    });
    if (setAside) return setAside.message;
    if (container?.status !== 'Queued') return undefined;
    return whyUnplaceable(shapeOf(container), await this.offers.add('', call.position));
  }

  /** The scheduler is asked only about a user who has a running limit or is disabled. */
  private async whyHeldBack(container: string, user: string, position: number): Promise<string | undefined> {
    const { limits, disabled } = (await this.journal.load('user', user)) ?? {};
    if (!disabled && !runningLimitOf(limits)) return undefined;
    try {
      const question = { container, user, position, withOutlook: false };
      const { heldBack } = await this.bus.ask(InsightSubjects.viewQueue, question, SCHEDULER_TIMEOUT_MS);
      return heldBack && describeHeldBack(heldBack);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return undefined;
    }
  }
}
