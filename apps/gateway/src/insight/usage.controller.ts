import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { LRUCache } from 'lru-cache';
import { uuidOfKind } from '@reprise/arvados';
import {
  allocationIntervals,
  foldAll,
  notFound,
  runSeconds,
  timestamp,
  timestampOf,
  type Container,
  type Interval,
  type Request,
  type UsageInterval,
  type UsageTotal,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { stateOf, Views } from '@reprise/read-models';
import { Call, Called } from '../http/call';
import { stream } from '../http/streaming';

interface Account {
  container: Container;
  intervals: Map<string, Interval[]>;
}

/** What one request had of each of its containers. */
type Charge = { request: Request; attempts: { container: Container; intervals: Interval[] }[] };

const rounded = (seconds: number): number => Number(seconds.toFixed(3));

/** Both routes cover the requests that were created from `since` up to `until`, deleted ones too. */
@Controller('v1/usage')
export class UsageController {
  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
  ) {}

  @Get()
  async totals(@Called() call: Call): Promise<{ items: UsageTotal[] }> {
    const totals = new Map<string, UsageTotal>();
    for await (const { request, attempts } of await this.charges(call)) {
      const total = totals.get(request.user) ?? (await this.emptyTotal(request.user));
      totals.set(request.user, total);
      total.requests++;
      for (const { container, intervals } of attempts) {
        const seconds = intervals.reduce((sum, interval) => sum + interval.seconds, 0);
        total.cpu_seconds += seconds * container.resources.vcpus;
        total.gib_seconds += (seconds * container.resources.ram) / 2 ** 30;
        const served = request.result?.outcome === 'succeeded' || request.result?.outcome === 'failed';
        if (!served || container.uuid !== request.container) continue;
        total.reused += Number(request.reused);
        total.cpu_seconds_saved +=
          (runSeconds(container, request.modifiedAt) - seconds) * container.resources.vcpus;
      }
    }
    const items = Array.from(totals.values(), (total) => ({
      ...total,
      cpu_seconds: rounded(total.cpu_seconds),
      gib_seconds: rounded(total.gib_seconds),
      cpu_seconds_saved: Math.max(rounded(total.cpu_seconds_saved), 0),
    }));
    return { items: items.sort((a, b) => b.cpu_seconds - a.cpu_seconds) };
  }

  /** One line of JSON for each interval. */
  @Get('intervals')
  async intervals(@Called() call: Call, @Res() reply: FastifyReply): Promise<void> {
    const charges = await this.charges(call);
    await stream(reply, { 'content-type': 'application/x-ndjson' }, async function* () {
      for await (const { request, attempts } of charges) {
        for (const { container, intervals } of attempts) {
          const { vcpus, ram } = container.resources;
          for (const interval of intervals) {
            const row: UsageInterval = {
              ...interval,
              seconds: rounded(interval.seconds),
              user: request.user,
              request: request.uuid,
              container: container.uuid,
              vcpus,
              ram,
            };
            yield `${JSON.stringify(row)}\n`;
          }
        }
      }
    });
  }

  /** Checks the parameters before anything is sent. */
  private async charges(call: Call): Promise<AsyncIterable<Charge>> {
    const { caller } = call;
    const user = call.parameter('user', uuidOfKind('user')) ?? (caller.admin ? undefined : caller.user);
    if (!caller.admin && user !== caller.user) throw notFound(`The user ${user}`);
    const only = call.parameter('container', uuidOfKind('container'));
    const created = {
      $gte: call.parameter('since', timestamp) ?? '',
      $lte: call.parameter('until', timestamp),
    };
    const rows = (await this.views.at(call.position)).rows('request');
    const cursor = rows.find(
      { created_at: created, user, attempted_container_uuids: only },
      { sort: { created_at: 1 }, projection: { data: 1 } },
    );

    const now = timestampOf(Date.now());
    const accounts = new LRUCache<string, Account>({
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
          request.attempts.filter((uuid) => !only || uuid === only).map((uuid) => accounts.forceFetch(uuid)),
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

  private async emptyTotal(user: string): Promise<UsageTotal> {
    const username = (await this.journal.load('user', user))?.username ?? 'root';
    return { user, username, requests: 0, reused: 0, cpu_seconds: 0, gib_seconds: 0, cpu_seconds_saved: 0 };
  }
}
