import type { Replay } from './replay';
import type { Waits } from './report';
import { quantiles } from './statistics';
import { recordedDueAt, type ArrivedRequest, type RecordedContainer } from './workload';

/** What became of one request, in the log or in a simulation. */
export interface RequestOutcome {
  /** The time that it spent in the queue, over all of its attempts. Undefined if no container started for it. */
  waited?: number;
  /** It needed a container, and none started. */
  neverStarted: boolean;
  finishedAt?: number;
}

/** A container that failed before it could start has waited until then. */
export const recordedStartOf = ({ run, ranToEnd }: RecordedContainer): number | undefined =>
  run?.startedAt ?? (ranToEnd ? run?.to : undefined);

export function recordedOutcomeOf(request: ArrivedRequest): RequestOutcome {
  const { attempts, finishedAt } = request;
  let waited: number | undefined;
  let hasResult = false;
  attempts.forEach(({ container, at }, index) => {
    const startedAt = container && recordedStartOf(container);
    if (!container || (container.ranToEnd && (container.endedAt ?? Infinity) <= at)) hasResult = true;
    else if (startedAt !== undefined && startedAt <= (finishedAt ?? Infinity))
      waited = (waited ?? 0) + Math.max(startedAt - recordedDueAt(request, index), 0);
  });
  const neededOne = attempts.length > 0 ? !hasResult : finishedAt === undefined;
  return { waited, neverStarted: neededOne && waited === undefined, finishedAt };
}

export function simulatedOutcomeOf(request: ArrivedRequest, replay: Replay): RequestOutcome {
  const progress = replay.progress.get(request);
  if (!progress) return { neverStarted: true };
  const { waited, unserved = false, finishedAt } = progress;
  // A request that waits for ever to run again counts too, because its work is never done.
  const neverStarted =
    finishedAt === undefined ? unserved || waited === undefined : unserved && waited === undefined;
  return { waited, neverStarted, finishedAt };
}

/** For a request whose simulated outcome is `neverStarted`. */
export function whyNeverStarted(request: ArrivedRequest, replay: Replay): string {
  const progress = replay.progress.get(request);
  if (!progress) return `its parent, ${request.parent?.uuid}, never gets as far as making it`;
  if (progress.container) return replay.cluster.whyQueued(progress.container);
  if (progress.cancelled) return 'it is cancelled before its turn comes';
  const awaited = request.dependencies?.find((each) => replay.progress.get(each)?.finishedAt === undefined);
  return awaited
    ? `it waits for ${awaited.uuid}, which never finishes`
    : 'it is still waiting where the log ends, so the log does not say what it runs';
}

/** Sums up the outcomes of some requests. */
export class WaitTally {
  requests = 0;
  lastFinish?: number;
  private neverStarted = 0;
  private readonly waits: number[] = [];

  add({ waited, neverStarted, finishedAt }: RequestOutcome): void {
    this.requests++;
    if (neverStarted) this.neverStarted++;
    else if (waited !== undefined) this.waits.push(waited);
    if (finishedAt !== undefined && !neverStarted)
      this.lastFinish = Math.max(this.lastFinish ?? 0, finishedAt);
  }

  get summary(): Waits {
    const [median, p95] = quantiles(this.waits, 0.5, 0.95);
    return {
      started: this.waits.length,
      never_started: this.neverStarted,
      median_wait_seconds: median === undefined ? null : median / 1000,
      p95_wait_seconds: p95 === undefined ? null : p95 / 1000,
    };
  }
}
