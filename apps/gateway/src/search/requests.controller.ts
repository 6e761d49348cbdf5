import { isWithdrawn, mayRead, secondsAfter, type Container, type Request } from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { allOf, audienceKey, chunksOf, DELETED, LIST_OPTIONS, stateOf, ListRows } from '@reprise/read-models';
import { requestPage, type ContainerSummary, type RequestPage, type RequestSummary } from '@reprise/replies';
import { pointInTimeOf } from '../as-of/past';
import { Route, Routes, type Call } from '../http/route';
import { cursorOf, requestQueryOf, SEARCH_QUERY, type RequestQuery } from './request-query';

const MAX_COMMAND_LENGTH = 300;

const containerSummary = (container: Container): ContainerSummary => ({
  state: container.status,
  exit_code: container.exitCode,
  cancel_cause: container.cancelCause,
  started_at: container.startedAt,
  finished_at: container.finishedAt,
});

/** Summaries of requests. Pages use a cursor and have no total, so every page costs the same. */
@Routes('v1/requests', { section: 'Requests' })
export class RequestSearchController {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
  ) {}

  @Route('GET', '', {
    summary: 'Search requests, the newest first.',
    query: SEARCH_QUERY,
    reply: requestPage,
  })
  search(call: Call<typeof SEARCH_QUERY>): Promise<RequestPage> {
    return call.read('list', () => this.page(call));
  }

  private async page(call: Call<typeof SEARCH_QUERY>): Promise<RequestPage> {
    const query = requestQueryOf(call.query);
    const pointInTime = await pointInTimeOf(call, this.journal);
    const found: Request[] = [];
    for await (const request of this.matches(call, query, pointInTime))
      if (found.push(request) > query.limit) break;

    const page = found.slice(0, query.limit);
    return {
      items: await Promise.all(
        page.map((request) => this.summarise(call, request, pointInTime ?? this.journal)),
      ),
      next: found.length > query.limit ? cursorOf(page.at(-1) as Request) : null,
    };
  }

  /** A row that has changed since that point says nothing of how it stood, so it is folded and judged here. */
  private async *matches(
    { caller, position }: Call,
    { criteria, range, limit }: RequestQuery,
    pointInTime?: PointInTime,
  ): AsyncGenerator<Request> {
    const wanted = allOf(criteria.map(({ condition }) => condition));
    const audience = audienceKey(caller);
    const condition = pointInTime
      ? {
          audience: caller.admin ? { $in: [audience, DELETED] } : audience,
          // This follows from the position, and lets the index skip all that is newer.
          created_at: { $lt: pointInTime.time && secondsAfter(pointInTime.time, 1) },
          born: { $lte: pointInTime.position },
          $or: [wanted, { changed: { $gt: pointInTime.position } }],
        }
      : { audience, ...wanted };
    const rows = (await this.listRows.at(position)).rows('request').find(allOf([condition, range]), {
      ...LIST_OPTIONS,
      sort: { created_at: -1, _id: -1 },
      projection: { data: 1, changed: 1 },
      batchSize: limit + 1,
      limit: pointInTime ? 0 : limit + 1,
    });

    for await (const some of chunksOf(rows, limit + 1)) {
      const requests = some.map(async (row) => {
        if (!pointInTime || row.changed <= pointInTime.position) return stateOf<Request>(row);
        const then = await pointInTime.load('request', row._id);
        return then && criteria.every((criterion) => criterion.passes(then)) ? then : undefined;
      });
      for (const request of await Promise.all(requests)) if (request && !request.deleted) yield request;
    }
  }

  private async summarise(call: Call, request: Request, at: PointInTime | Journal): Promise<RequestSummary> {
    const { name, container_image: image, command } = request.attributes;
    const container = await at.load('container', request.container ?? '');
    return {
      uuid: request.uuid,
      name,
      username: (await this.journal.load('user', request.user))?.username ?? 'root',
      container_image: image,
      command: (command ?? []).join(' ').slice(0, MAX_COMMAND_LENGTH),
      state: request.status,
      priority: request.priority,
      withdrawn: isWithdrawn(request),
      outcome: request.result?.outcome ?? null,
      reused: request.reused,
      created_at: request.createdAt,
      container: container && mayRead(call.caller, container) ? containerSummary(container) : null,
    };
  }
}
