import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { HistorySubjects, type ReplayProgress, type ReplayStep } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { backoff, sleep } from '@reprise/platform';
import { LookupRows, Views } from '@reprise/read-models';

/** A projector that dies takes one step with it, which another then repeats. */
const STEP_TIMEOUT_MS = 20_000;
const ATTEMPTS = 6;

/** Walks the projectors through a replay, for as long as somebody is listening. */
@Injectable()
export class Replayer {
  constructor(
    private readonly bus: Bus,
    private readonly views: Views,
    private readonly lookupRows: LookupRows,
  ) {}

  async *replay(signal: AbortSignal): AsyncGenerator<ReplayProgress> {
    let progress = await this.step({ position: 0 }, signal);
    const { generation } = progress;
    try {
      while (!progress.done) {
        yield progress;
        progress = await this.step({ generation, position: progress.position }, signal);
      }
      this.views.distrust();
      this.lookupRows.distrust();
      yield progress;
    } finally {
      // If this is lost, the projectors drop the generation when its grace is over.
      if (!progress.done)
        await this.bus.ask(HistorySubjects.abandonReplay, { generation }).catch(() => undefined);
    }
  }

  private async step(step: ReplayStep, signal: AbortSignal): Promise<ReplayProgress> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.bus.ask(HistorySubjects.replay, step, STEP_TIMEOUT_MS);
      } catch (error) {
        if (!isRefusal(error, 'unavailable') || attempt === ATTEMPTS || signal.aborted) throw error;
        await sleep(backoff(attempt, 200), signal);
      }
    }
  }
}
