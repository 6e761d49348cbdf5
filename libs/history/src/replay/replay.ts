import type { Bus } from '@reprise/bus';
import { HistorySubjects, type ReplayProgress, type ReplayStep } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { backoff, sleep } from '@reprise/platform';
import type { Stores } from '../stores/stores';

/** If a projector dies during a step, the step times out and another projector repeats it. */
const STEP_TIMEOUT_MS = 20_000;
const ATTEMPTS = 6;

/** Has the projectors rebuild the read models, a step at a time. If the caller stops reading, the replay is abandoned. */
export async function* replayHistory(
  { listRows, lookupRows }: Stores,
  bus: Bus,
  signal: AbortSignal,
): AsyncGenerator<ReplayProgress> {
  let progress = await takeStep(bus, { position: 0 }, signal);
  const { generation } = progress;
  try {
    while (!progress.done) {
      yield progress;
      progress = await takeStep(bus, { generation, position: progress.position }, signal);
    }
    listRows.forgetCheckpoint();
    lookupRows.forgetCheckpoint();
    yield progress;
  } finally {
    // If this message is lost, the projectors drop the generation when its grace period is over.
    if (!progress.done) await bus.ask(HistorySubjects.abandonReplay, { generation }).catch(() => undefined);
  }
}

async function takeStep(bus: Bus, step: ReplayStep, signal: AbortSignal): Promise<ReplayProgress> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await bus.ask(HistorySubjects.replay, step, STEP_TIMEOUT_MS);
    } catch (error) {
      if (!isRefusal(error, 'unavailable') || attempt === ATTEMPTS || signal.aborted) throw error;
      await sleep(backoff(attempt, 200), signal);
    }
  }
}
