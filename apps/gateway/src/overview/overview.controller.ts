import { Controller, Get } from '@nestjs/common';
import type { Overview } from '@reprise/contracts';
import { integer, timestampOf, type Executor, type Timestamp } from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import { EVERYTHING, uuidsWhere, Views, type Generation } from '@reprise/read-models';
import { snapshotOf } from '../history/past';
import { Call, Called } from '../http/call';
import { Survey } from './survey';

const MAX_WINDOW_SECONDS = 31 * 24 * 3600;
const MAX_STEPS = 500;

@Controller('v1/overview')
export class OverviewController {
  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
  ) {}

  @Get()
  async overview(@Called() call: Call): Promise<Overview> {
    const seconds = call.parameter('window', integer(1, MAX_WINDOW_SECONDS)) ?? 3600;
    const steps = call.parameter('steps', integer(1, MAX_STEPS)) ?? 60;
    const snapshot = await snapshotOf(call, this.journal);
    // Position 0 has no time of its own, and stands for just before the first event.
    const first = snapshot?.time === '' && (await this.journal.store.timeAt(1));
    const end = snapshot?.time ? Date.parse(snapshot.time) : first ? Date.parse(first) - 1 : Date.now();
    const span = { start: end - seconds * 1000, end, steps };

    const generation = await this.views.at(call.position);
    const executors = call.caller.admin
      ? await this.executorsSince(generation, timestampOf(span.start), snapshot)
      : undefined;
    return new Survey(generation, call.caller, span).overview(executors);
  }

  /** Those that were there at the end, or had left since `start`. */
  private async executorsSince(
    generation: Generation,
    start: Timestamp,
    snapshot?: PointInTime,
  ): Promise<Executor[]> {
    const executors: Executor[] = [];
    const recent = { $or: [{ live: true }, { audience: EVERYTHING, modified_at: { $gt: start } }] };
    for await (const uuid of uuidsWhere(generation, 'executor', recent)) {
      const executor = await (snapshot ?? this.journal).load('executor', uuid);
      if (executor && (executor.present || executor.modifiedAt > start)) executors.push(executor);
    }
    return executors.sort((a, b) => a.offer.name.localeCompare(b.offer.name));
  }
}
