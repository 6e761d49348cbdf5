import { Controller, Get } from '@nestjs/common';
import type { LatestEvents } from '@reprise/contracts';
import { integer, type LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { EventFinder } from '../history/events/event-finder';
import { readEventQuery } from '../history/events/event-query';
import { Call, Called } from '../http/call';

const MAX_LIMIT = 200;

@Controller('v1/events/latest')
export class LatestEventsController {
  constructor(
    private readonly journal: Journal,
    private readonly finder: EventFinder,
  ) {}

  /** The log is read forwards, so this looks back over stretches that double until it has enough. */
  @Get()
  async latest(@Called() call: Call): Promise<LatestEvents> {
    const query = await readEventQuery(call, this.journal);
    const limit = call.parameter('limit', integer(1, MAX_LIMIT)) ?? 50;
    const items: LogEvent[] = [];
    let [until, stretch] = [query.until, query.objects ? Infinity : limit];
    while (until > query.after && items.length < limit) {
      const after = Math.max(until - stretch, query.after);
      let tail: LogEvent[] = [];
      for await (const { events } of this.finder.recorded({ ...query, after, until }))
        tail = [...tail, ...events].slice(items.length - limit);
      items.push(...tail.reverse());
      [until, stretch] = [after, stretch * 2];
    }
    return { items, until: query.until, time: (await this.journal.store.timeAt(query.until)) || null };
  }
}
