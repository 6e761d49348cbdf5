import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { uuidOfKind } from '@reprise/arvados';
import {
  allocationIntervals,
  foldAll,
  MeasuredUse,
  notFound,
  runSeconds,
  timestampOf,
  type Container,
  type Interval,
  type MeasuredTotal,
  type Request,
  type UsageInterval,
  type UsageTotal,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { stateOf, ListRows } from '@reprise/read-models';
import { timestamp } from '@reprise/schema';
import { lines, Route, Routes, type Call } from '../http/route';
import { streamLines, type SentLines } from '../http/streaming';
import { usageInterval, usageTotal } from './schemas';

const QUERY = {
  since: timestamp.optional().describe('Only requests that were created from this time on.'),
  until: timestamp.optional().describe('Only requests that were created up to this time.'),
  user: uuidOfKind('user').optional().describe("Only this user's. Only administrators may name another."),
  container: uuidOfKind('container').optional().describe('Only for the container with this UUID.'),
};

interface ContainerUsage {
  container: Container;
  intervals: Map<string, Interval[]>;
}

/** One request's share of each of its containers. */
type Charge = { request: Request; attempts: { container: Container; intervals: Interval[] }[] };

/** One user's total while it is added up. */
type Tally = Omit<UsageTotal, keyof MeasuredTotal> & { measured: MeasuredUse };

const rounded = (seconds: number): number => Number(seconds.toFixed(3));

/** Both routes also cover deleted requests. */
@Routes('v1/usage', { section: 'Usage and load' })
export class UsageController {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
  ) {}

  @Route('GET', '', {
    summary: 'Total the compute that each user used and saved.',
    query: QUERY,
    reply: z.object({ items: z.array(usageTotal) }),
  })
  async totals(call: Call<typeof QUERY>): Promise<{ items: UsageTotal[] }> {
    const totals = new Map<string, Tally>();
    for await (const { request, attempts } of await this.charges(call)) {
      const total = totals.get(request.user) ?? (await this.emptyTotal(request.user));
      totals.set(request.user, total);
      total.requests++;
      for (const { container, intervals } of attempts) {
        const seconds = intervals.reduce((sum, interval) => sum + interval.seconds, 0);
        total.cpu_seconds += seconds * container.resources.vcpus;
        total.gib_seconds += (seconds * container.resources.ram) / 2 ** 30;
        total.measured.add(container, seconds);
        const served = request.result?.outcome === 'succeeded' || request.result?.outcome === 'failed';
        if (!served || container.uuid !== request.container) continue;
        total.reused += Number(request.reused);
        total.cpu_seconds_saved +=
          (runSeconds(container, request.modifiedAt) - seconds) * container.resources.vcpus;
      }
    }
    const items = Array.from(totals.values(), ({ measured, ...total }) => ({
      ...total,
      cpu_seconds: rounded(total.cpu_seconds),
      gib_seconds: rounded(total.gib_seconds),
      cpu_seconds_saved: Math.max(rounded(total.cpu_seconds_saved), 0),
      ...measured.total(),
    }));
    return { items: items.sort((a, b) => b.cpu_seconds - a.cpu_seconds) };
  }

  @Route('GET', 'intervals', {
    summary: 'List allocation intervals.',
    query: QUERY,
    reply: lines(usageInterval),
  })
  async intervals(call: Call<typeof QUERY>): Promise<SentLines<UsageInterval>> {
    const charges = await this.charges(call);
    return streamLines(call.reply, async function* () {
      for await (const { request, attempts } of charges) {
        for (const { container, intervals } of attempts) {
          const { vcpus, ram } = container.resources;
          for (const interval of intervals) {
            yield {
              ...interval,
              seconds: rounded(interval.seconds),
              user: request.user,
              request: request.uuid,
              container: container.uuid,
              vcpus,
              ram,
            };
          }
        }
      }
    });
  }

  /** Checks the parameters before anything is sent. */
  private async charges(call: Call<typeof QUERY>): Promise<AsyncIterable<Charge>> {
    const { caller, query } = call;
    const user = query.user ?? (caller.admin ? undefined : caller.user);
    if (!caller.admin && user !== caller.user) throw notFound(`The user ${user}`);
    const only = query.container;
    const created = { $gte: query.since ?? '', $lte: query.until };
    const rows = (await this.listRows.at(call.position)).rows('request');
    const cursor = rows.find(
      { created_at: created, user, attempted_container_uuids: only },
      { sort: { created_at: 1 }, projection: { data: 1 } },
    );

    const now = timestampOf(Date.now());
    const containers = new LRUCache<string, ContainerUsage>({
      max: 1000,
      fetchMethod: async (uuid) => {
        const events = await this.journal.store.streams.events([uuid]);
        return {
          container: foldAll<Container>(events) as Container,
          intervals: allocationIntervals(events, now),
        };
      },
    });
    return (async function* () {
      for await (const row of cursor) {
        const request = stateOf<Request>(row);
        const found = await Promise.all(
          request.attempts
            .filter((uuid) => !only || uuid === only)
            .map((uuid) => containers.forceFetch(uuid)),
        );
        yield {
          request,
          attempts: found.map(({ container, intervals }) => ({
            container,
            intervals: intervals.get(request.uuid) ?? [],
          })),
        };
      }
    })();
  }

  private async emptyTotal(user: string): Promise<Tally> {
    const username = (await this.journal.load('user', user))?.username ?? 'root';
    return {
      user,
      username,
      requests: 0,
      reused: 0,
      cpu_seconds: 0,
      gib_seconds: 0,
      cpu_seconds_saved: 0,
      measured: new MeasuredUse(),
    };
  }
}
