import type { Durations } from './cluster';
import { addTo, medianOf } from './statistics';
import type { RecordedContainer, Workload } from './workload';

/** The usual times are taken from at most so many containers, spread over the workload. */
const MAX_SAMPLES = 20_000;

const mediansOf = (lists: Map<string, number[]>): Map<string, number | undefined> =>
  new Map(Array.from(lists, ([key, values]) => [key, medianOf(values)]));

/** How long each container of a workload takes. Where the log does not say, like containers do. */
export class RunTimes {
  private readonly usualSetUp: number;
  private readonly usualStop: number;
  private readonly usualRun: number;
  private readonly byLikeness: Map<string, number | undefined>;

  constructor(private readonly workload: Workload) {
    const [setUps, stops, runs]: [number[], number[], number[]] = [[], [], []];
    const byLikeness = new Map<string, number[]>();
    const { containers } = workload;
    const stride = Math.ceil(containers.length / MAX_SAMPLES);
    for (let index = 0; index < containers.length; index += stride) {
      const { run, likeness, ranToEnd, stoppedAt, endedAt } = containers[index] as RecordedContainer;
      if (run?.startedAt === undefined) continue;
      setUps.push(run.startedAt - run.from);
      if (stoppedAt !== undefined && endedAt !== undefined) stops.push(endedAt - stoppedAt);
      if (!ranToEnd) continue;
      runs.push(run.to - run.startedAt);
      addTo(byLikeness, likeness, run.to - run.startedAt);
    }
    this.usualSetUp = medianOf(setUps) ?? 0;
    this.usualStop = medianOf(stops) ?? 0;
    this.usualRun = medianOf(runs) ?? 0;
    this.byLikeness = mediansOf(byLikeness);
  }

  of(container: RecordedContainer): Durations {
    const { run, ranToEnd, stoppedAt, endedAt } = container;
    const startedAt = run?.startedAt ?? (ranToEnd ? endedAt : undefined);
    return {
      setUp: run && startedAt !== undefined ? startedAt - run.from : this.usualSetUp,
      run: this.runTimeOf(container),
      stop: stoppedAt !== undefined && endedAt !== undefined ? endedAt - stoppedAt : this.usualStop,
    };
  }

  /** Whether the container ends by itself after a time that the log does not have. */
  isEstimated(container: RecordedContainer): boolean {
    return !container.scheduling.endless && recordedRunTimeOf(lastRetryOf(container)) === undefined;
  }

  /** A run that was cut short, or has not ended, would have taken longer than it did. */
  private runTimeOf(container: RecordedContainer): number {
    const { run, scheduling, likeness } = container;
    const recorded = recordedRunTimeOf(container);
    if (recorded !== undefined) return recorded;
    if (scheduling.endless) return Infinity;
    const soFar =
      run?.startedAt === undefined ? 0 : Math.min(run.to, this.workload.readUntil) - run.startedAt;
    const likely =
      recordedRunTimeOf(lastRetryOf(container)) ?? this.byLikeness.get(likeness) ?? this.usualRun;
    return Math.max(soFar + 1, Math.min(likely, scheduling.maxRunTime * 1000 || Infinity));
  }
}

/** An application's instance that was interrupted has run its course: a new request replaces it. */
function recordedRunTimeOf({ run, ranToEnd, scheduling }: RecordedContainer): number | undefined {
  const isWhole = ranToEnd || (run?.interrupted && scheduling.group);
  return run && isWhole ? run.to - (run.startedAt ?? run.to) : undefined;
}

function lastRetryOf(container: RecordedContainer): RecordedContainer {
  while (container.retry) container = container.retry;
  return container;
}
