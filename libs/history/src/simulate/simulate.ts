import { getHeapStatistics } from 'node:v8';
import {
  checkHostNames,
  orThrow,
  Refusal,
  Simulation,
  WorkloadRecorder,
  type ContainerStart,
  type LogEvent,
  type Policy,
  type Scenario,
  type SimulationReport,
  type Span,
  type Wait,
  type Workload,
} from '@reprise/domain';
import type { CommitStore } from '@reprise/event-log';
import { TimeSlices } from '@reprise/platform';

/** A request takes about 2 KiB, and a simulation may fill a quarter of the heap. */
const MAX_SIMULATED_REQUESTS = Math.floor(getHeapStatistics().heap_size_limit / 4 / 2048);
/** After this many half-lives, less than 1% of a user's use is left. */
const HALF_LIVES_KEPT = 7;
const EVENTS_AT_ONCE = 1000;
const STARTS_AT_ONCE = 1000;
const PROGRESS_MS = 500;

export interface SimulationSource {
  store: Pick<CommitStore, 'from'>;
  /** Where the log ends. */
  head: number;
  /** Reads a list of dependencies that is too long for its event. Undefined if it is gone. */
  dependenciesOf(wait: Wait): Promise<string[] | undefined>;
}

export interface SimulationOptions {
  span: Omit<Span, 'memoryMs'>;
  policy: Policy;
  scenario: Scenario;
  /** Whether to list each container's start. */
  starts: boolean;
}

export interface SimulationProgress {
  /** The events that were read, or the requests that were replayed. */
  doing: 'reading' | 'replaying';
  count: number;
  total: number;
}

export type SimulationLine =
  SimulationProgress | { starts: ContainerStart[] } | (SimulationReport & { done: true });

/**
 * Reads a workload from the log, and simulates it. It reports its progress, and ends with the report. It works in
 * short slices, so that the process goes on with its other work, and it stops when the caller stops reading.
 */
export async function* simulateHistory(
  source: SimulationSource,
  { span, policy, scenario, starts }: SimulationOptions,
): AsyncGenerator<SimulationLine> {
  const workload = yield* readWorkload(source, {
    ...span,
    memoryMs: HALF_LIVES_KEPT * policy.halfLifeSeconds * 1000,
  });
  orThrow(checkHostNames(scenario, workload));

  const simulation = new Simulation(workload, policy, scenario);
  const [slices, reports] = [new TimeSlices(), new TimeSlices(PROGRESS_MS)];
  const steps = simulation.run();
  let step = steps.next();
  for (; !step.done; step = steps.next()) {
    if (!slices.isOver()) continue;
    if (reports.isOver()) yield { doing: 'replaying', count: step.value, total: workload.requests.length };
    await slices.pause();
  }

  let some: ContainerStart[] = [];
  for (const start of starts ? simulation.starts() : []) {
    if (some.push(start) < STARTS_AT_ONCE) continue;
    yield { starts: some };
    some = [];
    await slices.pause();
  }
  if (some.length > 0) yield { starts: some };
  yield { ...step.value, done: true };
}

/** Begins at the first event, because any earlier work may still be there when the span begins. */
async function* readWorkload(
  source: SimulationSource,
  span: Span,
): AsyncGenerator<SimulationProgress, Workload> {
  const { store, head } = source;
  const recorder = new WorkloadRecorder(span);
  const reports = new TimeSlices(PROGRESS_MS);
  for (let position = 0; position < head && !recorder.isComplete;) {
    const events = await store.from(position + 1, EVENTS_AT_ONCE);
    if (events.length === 0) throw new Error(`The log has a gap after position ${position}`);
    for (const event of events) {
      if (event.position > head || recorder.isComplete) break;
      position = event.position;
      const stored = record(recorder, event);
      if (stored) recorder.addDependencies(event.stream, (await source.dependenciesOf(stored)) ?? []);
    }
    if (recorder.size > MAX_SIMULATED_REQUESTS)
      throw new Refusal(
        'too-large',
        `the gateway has memory for ${MAX_SIMULATED_REQUESTS} requests in a simulation, with those that count as recent use, and there are more by position ${position}. Choose a shorter span or half-life`,
      );
    if (reports.isOver()) yield { doing: 'reading', count: position, total: head };
  }
  return recorder.workload;
}

/** Returns the event's wait, if its dependencies are stored outside the log. */
function record(recorder: WorkloadRecorder, event: LogEvent): Wait | undefined {
  try {
    recorder.take(event);
    return event.type === 'RequestDeferred' && !Array.isArray(event.data.wait.dependencies)
      ? event.data.wait
      : undefined;
  } catch {
    // A damaged event spoils only its own object. The report counts these.
    recorder.skip();
    return undefined;
  }
}
