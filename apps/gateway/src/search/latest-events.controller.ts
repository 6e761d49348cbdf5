import type { LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { latestEvents, type LatestEvents } from '@reprise/history';
import { integer } from '@reprise/schema';
import { EventFinder } from '../history/events/event-finder';
import { EVENT_FILTERS, readEventQuery } from '../history/events/event-query';
import { Route, Routes, type Call } from '../http/route';

const MAX_LIMIT = 200;

const QUERY = {
  ...EVENT_FILTERS,
  limit: integer(1, MAX_LIMIT).default(50).describe('Give at most this many.'),
};

@Routes('v1/events/latest', { section: 'History' })
export class LatestEventsController {
  constructor(
    private readonly journal: Journal,
    private readonly finder: EventFinder,
  ) {}

  /** The log is read forwards, so this reads ranges of doubling length, back from the end, until it has enough. */
  @Route('GET', '', {
    summary: 'Read the latest events, the newest first.',
    query: QUERY,
    reply: latestEvents,
  })
  async latest(call: Call<typeof QUERY>): Promise<LatestEvents> {
    const query = await readEventQuery(call, this.journal);
    const { limit } = call.query;
    const items: LogEvent[] = [];
    let [until, length] = [query.until, query.objects ? Infinity : limit];
    while (until > query.after && items.length < limit) {
      const after = Math.max(until - length, query.after);
      let tail: LogEvent[] = [];
      for await (const { events } of this.finder.recorded({ ...query, after, until }))
        tail = [...tail, ...events].slice(items.length - limit);
      items.push(...tail.reverse());
      [until, length] = [after, length * 2];
    }
    return { items, until: query.until, time: (await this.journal.store.timeAt(query.until)) || null };
  }
}
