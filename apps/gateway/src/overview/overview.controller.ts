import { timestampOf, type Executor, type Timestamp } from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { EVERYTHING, uuidsWhere, ListRows, type ListGeneration } from '@reprise/read-models';
import { overview, type Overview } from '@reprise/replies';
import { integer } from '@reprise/schema';
import { pointInTimeOf } from '../as-of/past';
import { AS_OF } from '../http/common-schemas';
import { Route, Routes, type Call } from '../http/route';
import { OverviewBuilder } from './overview-builder';

const MAX_WINDOW_SECONDS = 31 * 24 * 3600;
const MAX_STEPS = 500;

const QUERY = {
  window: integer(1, MAX_WINDOW_SECONDS).default(3600).describe('How many seconds to cover, up to 31 days.'),
  steps: integer(1, MAX_STEPS).default(60).describe(`How many numbers each series has, up to ${MAX_STEPS}.`),
  ...AS_OF,
};

@Routes('v1/overview', { section: 'Usage and load' })
export class OverviewController {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
  ) {}

  @Route('GET', '', {
    summary: "Read the queue, running work, reuse and hosts' load over time.",
    query: QUERY,
    reply: overview,
  })
  async get(call: Call<typeof QUERY>): Promise<Overview> {
    const { window: seconds, steps } = call.query;
    const pointInTime = await pointInTimeOf(call, this.journal);
    // Position 0 has no time of its own, and stands for just before the first event.
    const first = pointInTime?.time === '' && (await this.journal.store.timeAt(1));
    const end = pointInTime?.time ? Date.parse(pointInTime.time) : first ? Date.parse(first) - 1 : Date.now();
    const span = { start: end - seconds * 1000, end, steps };

    const generation = await this.listRows.at(call.position);
    const executors = call.caller.admin
      ? await this.executorsSince(generation, timestampOf(span.start), pointInTime)
      : undefined;
    return new OverviewBuilder(generation, call.caller, span).build(executors);
  }

  /** The executors that were present at the end of the span, or had left since `start`. */
  private async executorsSince(
    generation: ListGeneration,
    start: Timestamp,
    pointInTime?: PointInTime,
  ): Promise<Executor[]> {
    const executors: Executor[] = [];
    const recent = { $or: [{ live: true }, { audience: EVERYTHING, modified_at: { $gt: start } }] };
    for await (const uuid of uuidsWhere(generation, 'executor', recent)) {
      const executor = await (pointInTime ?? this.journal).load('executor', uuid);
      if (executor && (executor.present || executor.modifiedAt > start)) executors.push(executor);
    }
    return executors.sort((a, b) => a.offer.name.localeCompare(b.offer.name));
  }
}
