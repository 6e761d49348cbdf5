import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { EventList } from '@reprise/contracts';
import { flag, integer, invalid, timestampOf, type Caller, type LogEvent } from '@reprise/domain';
import { Journal, sizeOf } from '@reprise/event-log';
import { Call, Called } from '../../http/call';
import { stream } from '../../http/streaming';
import { EventFinder } from './event-finder';
import { readEventQuery, type EventQuery } from './event-query';

const MAX_LIMIT = 1000;
const MAX_PAGE_BYTES = 16 * 2 ** 20;
/** A message this often keeps proxies from closing a quiet stream. */
const KEEP_ALIVE_MS = 15_000;
const EVENT_STREAM = 'text/event-stream';

const messagesOf = (events: LogEvent[]): string =>
  events.map((event) => `id: ${event.position}\ndata: ${JSON.stringify(event)}\n\n`).join('');

/** With no data it reaches no listener, but a client that reconnects resumes from it. */
const bookmark = (position: number): string => `id: ${position}\n\n`;

@Controller('v1/events')
export class EventsController {
  constructor(
    private readonly journal: Journal,
    private readonly finder: EventFinder,
  ) {}

  /** A page of JSON; or server-sent events, first those that are recorded and then each new one. */
  @Get()
  async events(@Called() call: Call, @Res() reply: FastifyReply): Promise<void> {
    const query = await readEventQuery(call, this.journal);
    if (!(call.parameter('follow', flag) ?? call.request.headers.accept?.includes(EVENT_STREAM))) {
      const limit = Math.min(call.parameter('limit', integer(1)) ?? MAX_LIMIT, MAX_LIMIT);
      return void (await reply.send(await this.page(query, limit)));
    }
    const bound = ['until', 'limit'].find((name) => call.parameters[name]);
    if (bound) throw invalid(bound, 'cannot be given when following, which has no end');
    const headers = { 'content-type': EVENT_STREAM, 'cache-control': 'no-store', 'x-accel-buffering': 'no' };
    await stream(reply, headers, (signal) => this.follow(call.caller, query, signal));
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
    yield bookmark(query.after);
    for await (const { events } of this.finder.recorded(query)) yield messagesOf(events);

    let [position, spokeAt] = [Math.max(query.after, query.until), Date.now()];
    while (!signal.aborted) {
      await this.journal.waitForEventAfter(position, KEEP_ALIVE_MS, signal);
      const fresh = await this.journal.read(position);
      if (!(await this.isStillValid(caller))) return;
      position = fresh.at(-1)?.position ?? position;
      const events = await this.finder.wanted(query, fresh);
      if (events.length === 0 && Date.now() - spokeAt < KEEP_ALIVE_MS) continue;
      yield messagesOf(events) || bookmark(position);
      spokeAt = Date.now();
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
