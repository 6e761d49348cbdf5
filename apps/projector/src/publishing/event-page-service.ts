import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, servePlain } from '@reprise/bus';
import {
  ALL_EVENTS,
  ANY_OWNER,
  NO_OWNER,
  PublicSubjects,
  WAIT_SECONDS,
  type CloudEvent,
  type EventPage,
} from '@reprise/contracts';
import { invalid, kindOf, notFound, streamsOf, type LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Limits } from '@reprise/limits';
import { Background, Logger } from '@reprise/platform';
import { batchOf } from './cloud-event';
import { readPageQuestion } from './page-question';
import { concerns } from './request-events';

/** A request with more events than this has several pages. */
const PAGE_EVENTS = 200;

interface PageQuery {
  owner: string;
  after: number;
  deadline: number;
  signal: AbortSignal;
}

/** A page of what was found up to `position`. What does not fit is left for the next page. */
function pageOf(found: LogEvent[], position: number, final = false): EventPage {
  const events = batchOf(found).map(({ body }) => JSON.parse(body) as CloudEvent);
  if (events.length === found.length) return { events, position, final };
  return { events, position: (events.at(-1) as CloudEvent).position, final: false };
}

/**
 * Lets a subscriber resume with no right to JetStream's API, which cannot be confined to one user's events.
 * NATS has checked that the subscriber may use the subject, and the subject names the owner.
 */
@Injectable()
export class EventPageService implements OnApplicationBootstrap {
  constructor(
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly journal: Journal,
    private readonly limits: Limits,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    const service = {
      subject: PublicSubjects.read('*', '*'),
      queue: 'projector',
      limit: this.limits.openCalls,
      log: this.log,
    };
    this.background.keepRunning('Reading events out', (signal) =>
      servePlain(
        this.bus,
        { ...service, answer: (body, subject) => this.answer(body, subject, signal) },
        signal,
      ),
    );
  }

  private async answer(body: unknown, subject: string, signal: AbortSignal): Promise<EventPage> {
    const { after = 0, wait_seconds: wait = WAIT_SECONDS } = readPageQuestion(body);
    const [owner = '', what = ''] = subject.split('.').slice(2);
    await this.journal.sync();
    if (after > this.journal.position)
      throw invalid('after', `is past the end of the log, which is at ${this.journal.position}`);
    const query = { owner, after, deadline: Date.now() + wait * 1000, signal };
    if (what === ALL_EVENTS) return this.ofOwner(query);
    return kindOf(what) === 'batch' ? this.ofBatch(what, query) : this.ofRequest(what, query);
  }

  /** The batch's own events. Those of its requests follow its first, among its owner's. */
  private async ofBatch(uuid: string, { owner, after, deadline, signal }: PageQuery): Promise<EventPage> {
    const batch = await this.journal.load('batch', uuid);
    if (!batch || (owner !== ANY_OWNER && owner !== batch.user)) throw notFound(`The batch ${uuid}`);
    if (batch.modifiedPosition <= after)
      await this.journal.changed([uuid], after, deadline - Date.now(), signal);
    const { position } = this.journal;
    for await (const page of this.journal.history([uuid], after, position))
      if (page.events.length > 0) return pageOf(page.events, page.position);
    return pageOf([], position);
  }

  private async ofOwner({ owner, after, deadline, signal }: PageQuery): Promise<EventPage> {
    for (let position = after; ;) {
      const events = await this.journal.read(position);
      position = events.at(-1)?.position ?? position;
      const found = events.filter((event) => owner === ANY_OWNER || owner === (event.owner ?? NO_OWNER));
      if (found.length > 0 || Date.now() >= deadline || signal.aborted) return pageOf(found, position);
      await this.journal.waitForEventAfter(position, deadline - Date.now(), signal);
    }
  }

  private async ofRequest(uuid: string, { owner, after, deadline, signal }: PageQuery): Promise<EventPage> {
    for (;;) {
      const { position } = this.journal;
      const request = await this.journal.load('request', uuid);
      if (!request || (owner !== ANY_OWNER && owner !== request.user)) throw notFound(`The request ${uuid}`);
      if (request.modifiedPosition > position) continue;

      // Deleting a request ends its owner's right to read its containers.
      const streams = request.deleted ? [uuid] : streamsOf(request);
      const changed = streams.filter((stream) => this.journal.lastChange(stream) > after);
      const found: LogEvent[] = [];
      for await (const page of this.journal.history(changed, after, position)) {
        found.push(...page.events.filter((event) => concerns(request, event)));
        if (found.length >= PAGE_EVENTS && page.position < position) return pageOf(found, page.position);
      }
      const final = request.status === 'Final';
      if (found.length > 0 || final || Date.now() >= deadline || signal.aborted)
        return pageOf(found, position, final);
      await this.journal.changed(streams, position, deadline - Date.now(), signal);
    }
  }
}
