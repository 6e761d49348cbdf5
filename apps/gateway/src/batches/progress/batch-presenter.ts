import { Injectable } from '@nestjs/common';
import { chainOf } from '@reprise/access';
import { batchStateOf, REQUEST_STAGES, type Batch, type StageCounts } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import type { BatchCounts, BatchStatus } from '@reprise/replies';
import { BatchTrackers } from './batch-trackers';
import { noCounts, type Tally } from './tally';

/** Gives the state and the counts of a batch's whole chain. It checks no permission. */
@Injectable()
export class BatchPresenter {
  constructor(
    private readonly journal: Journal,
    private readonly trackers: BatchTrackers,
  ) {}

  /** As of the journal's position, or later. */
  async present(batch: Batch): Promise<BatchStatus> {
    const tallies: Tally[] = [];
    for (const each of await chainOf(this.journal, batch)) tallies.push(await this.trackers.tallyOf(each));
    const { total, groups } = sumOf(tallies);
    // Loaded after the counts, so that a request which the batch's cancellation ended is never seen without it.
    const { cancellation } = (await this.journal.load('batch', batch.uuid)) as Batch;
    return {
      uuid: batch.uuid,
      name: batch.name,
      created_at: batch.createdAt,
      continues: batch.continues,
      state: batchStateOf(total, cancellation !== null),
      counts: presentCounts(total),
      groups: Array.from(groups, ([name, counts]) => ({ name, counts: presentCounts(counts) })),
    };
  }
}

function sumOf(tallies: Tally[]): { total: StageCounts; groups: Map<string, StageCounts> } {
  const total = noCounts();
  const groups = new Map<string, StageCounts>();
  for (const { name, counts } of tallies.flatMap((tally) => tally.groups)) {
    addTo(total, counts);
    if (name !== null) groups.set(name, addTo(groups.get(name) ?? noCounts(), counts));
  }
  return { total, groups };
}

function addTo(sum: StageCounts, counts: StageCounts): StageCounts {
  for (const stage of REQUEST_STAGES) sum[stage] += counts[stage];
  return sum;
}

function presentCounts(counts: StageCounts): BatchCounts {
  const { waiting, queued, running, ran, reused, failed, blocked, cancelled } = counts;
  const total = REQUEST_STAGES.reduce((sum, stage) => sum + counts[stage], 0);
  return { total, waiting, queued, running, succeeded: ran + reused, reused, failed, blocked, cancelled };
}
