import {
  isWaiting,
  isWithdrawn,
  mayRead,
  secondsAfter,
  whyNotReusable,
  type Container,
  type Request,
} from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { allOf, audienceKey, chunksOf, DELETED, LIST_OPTIONS, stateOf, ListRows } from '@reprise/read-models';
import { requestPage, type ContainerSummary, type RequestPage, type RequestSummary } from '@reprise/replies';
import { pointInTimeOf } from '../as-of/past';
import { Route, Routes, type Call } from '../http/route';
import { cursorOf, RequestQueries, SEARCH_QUERY, type RequestQuery } from './request-query';

const MAX_COMMAND_LENGTH = 300;

const containerSummary = (container: Container): ContainerSummary => ({
  state: container.status,
  exit_code: container.exitCode,
  cancel_cause: container.cancelCause,
  out_of_memory: container.outOfMemory,
  not_reusable_reason: whyNotReusable(container) ?? null,
  forgotten: container.forgotten,
  started_at: container.startedAt,
  finished_at: container.finishedAt,
});

/** Summaries of requests. Pages use a cursor and have no total, so every page costs the same. */
@Routes('v1/requests', { section: 'Requests' })
export class RequestSearchController {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
    private readonly queries: RequestQueries,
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
    const query = await this.queries.read(call);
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
    const needsContainer = criteria.some((criterion) => criterion.needsContainer);
    const rows = (await this.listRows.at(position)).rows('request').find(allOf([condition, range]), {
      ...LIST_OPTIONS,
      sort: { created_at: -1, _id: -1 },
      projection: { data: 1, changed: 1 },
      batchSize: limit + 1,
      limit: pointInTime || needsContainer ? 0 : limit + 1,
    });

    for await (const some of chunksOf(rows, limit + 1)) {
      const requests = some.map(async (row) => {
        const changed = pointInTime && row.changed > pointInTime.position;
        const request = changed ? await pointInTime.load('request', row._id) : stateOf<Request>(row);
        if (!request || !(changed || needsContainer)) return request;
        const at = pointInTime ?? this.journal;
        const container = needsContainer ? await at.load('container', request.container ?? '') : undefined;
        return criteria.every((criterion) => criterion.passes(request, container)) ? request : undefined;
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
      waiting: isWaiting(request),
      blocked_by: request.blocked?.by ?? null,
      reused: request.reused,
      created_at: request.createdAt,
      container: container && mayRead(call.caller, container) ? containerSummary(container) : null,
    };
  }
}
