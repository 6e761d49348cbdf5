import { invalid, timestampOf, type Caller, type LogEvent } from '@reprise/domain';
import { Journal, sizeOf } from '@reprise/event-log';
import { eventList, logEvent, type EventList } from '@reprise/history';
import { flag, integer } from '@reprise/schema';
import { Route, Routes, streamed, type Call } from '../../http/route';
import { stream } from '../../http/streaming';
import { EventFinder } from './event-finder';
import { EVENT_FILTERS, readEventQuery, type EventQuery } from './event-query';

const MAX_LIMIT = 1000;
const MAX_PAGE_BYTES = 16 * 2 ** 20;
/** A message this often keeps proxies from closing a quiet stream. */
const KEEP_ALIVE_MS = 15_000;
const EVENT_STREAM = 'text/event-stream';

const QUERY = {
  ...EVENT_FILTERS,
  limit: integer(1).default(MAX_LIMIT).describe(`Give at most this many, and never more than ${MAX_LIMIT}.`),
  follow: flag.optional().describe('Send the recorded events, and then each new event as it comes.'),
};

const messagesOf = (events: LogEvent[]): string =>
  events.map((event) => `id: ${event.position}\ndata: ${JSON.stringify(event)}\n\n`).join('');

/** A message with no data. Listeners do not see it, but a client that reconnects resumes from its id. */
const positionMessage = (position: number): string => `id: ${position}\n\n`;

@Routes('v1/events', { section: 'History' })
export class EventsController {
  constructor(
    private readonly journal: Journal,
    private readonly finder: EventFinder,
  ) {}

  @Route('GET', '', {
    summary: 'Read events in order; with follow, as server-sent events.',
    query: QUERY,
    reply: [eventList, streamed(EVENT_STREAM, logEvent)],
  })
  async events(call: Call<typeof QUERY>): Promise<EventList | void> {
    const query = await readEventQuery(call, this.journal);
    if (!(call.query.follow ?? call.request.headers.accept?.includes(EVENT_STREAM)))
      return this.page(query, Math.min(call.query.limit, MAX_LIMIT));
    const bound = ['until', 'limit'].find((name) => call.parameters[name]);
    if (bound) throw invalid(bound, 'cannot be given when following, which has no end');
    const headers = { 'content-type': EVENT_STREAM, 'cache-control': 'no-store', 'x-accel-buffering': 'no' };
    await stream(call.reply, headers, (signal) => this.follow(call.caller, query, signal));
  }

  private async page(query: EventQuery, limit: number): Promise<EventList> {
    const { until } = query;
    const items: LogEvent[] = [];
    let bytes = 0;
    for await (const { events } of this.finder.recorded(query)) {
      for (const event of events) {
        if (items.push(event) === limit || (bytes += sizeOf(event)) > MAX_PAGE_BYTES)
          return { items, position: event.position, until };
      }
    }
    return { items, position: until, until };
  }

  private async *follow(caller: Caller, query: EventQuery, signal: AbortSignal): AsyncGenerator<string> {
    yield positionMessage(query.after);
    for await (const { events } of this.finder.recorded(query)) yield messagesOf(events);

    let [position, sentAt] = [Math.max(query.after, query.until), Date.now()];
    while (!signal.aborted) {
      await this.journal.waitForEventAfter(position, KEEP_ALIVE_MS, signal);
      const fresh = await this.journal.read(position);
      if (!(await this.isStillValid(caller))) return;
      position = fresh.at(-1)?.position ?? position;
      const events = await this.finder.matching(query, fresh);
      if (events.length === 0 && Date.now() - sentAt < KEEP_ALIVE_MS) continue;
      yield messagesOf(events) || positionMessage(position);
      sentAt = Date.now();
    }
  }

  /** A stream must not outlive its token. */
  private async isStillValid({ token: uuid, container }: Caller): Promise<boolean> {
    if (container) return (await this.journal.load('container', container))?.lock?.auth === uuid;
    // The root token is a setting, and has no record.
    if (uuid.endsWith('0'.repeat(15))) return true;
    const token = await this.journal.load('token', uuid);
    return token !== undefined && !token.deleted && (token.expiresAt ?? '~') > timestampOf(Date.now());
  }
}
