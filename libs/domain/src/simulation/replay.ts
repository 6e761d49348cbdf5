import { MAX_PREEMPTIONS } from '../reuse/retries';
import type { Policy } from '../scheduling/policy';
import { kindOf } from '../values/ids';
import { SimulatedCluster, type Ending } from './cluster';
import { stepsOf, type ParentStep } from './parent-steps';
import { RoundTimes } from './rounds';
import { RunTimes } from './run-times';
import { addTo } from './statistics';
import { Timeline } from './timeline';
import {
  recordedDueAt,
  type ArrivedRequest,
  type RecordedContainer,
  type RecordedRequest,
  type Run,
  type Workload,
} from './workload';

/** What became of a request in a simulation. */
export interface Progress {
  request: ArrivedRequest;
  priority: number;
  /** The index of its present attempt. */
  attempt: number;
  /** The container that it has claimed. */
  container?: RecordedContainer;
  /** Since when it has waited for that container to start. */
  dueAt?: number;
  /** The sum of its waits. Undefined until a container has started for it. */
  waited?: number;
  /** A container that it needs has not started. */
  unserved?: boolean;
  preemptions?: number;
  cancelled?: boolean;
  finishedAt?: number;
}

/** Sends a workload's requests to a simulated cluster, each as soon as what it depended on has happened there. */
export class Replay {
  readonly timeline = new Timeline();
  readonly cluster: SimulatedCluster<RecordedContainer>;
  readonly runTimes: RunTimes;
  readonly progress = new Map<RecordedRequest, Progress>();
  private readonly claimants = new Map<RecordedContainer, Set<Progress>>();
  /** The containers whose results exist. */
  private readonly done = new Set<RecordedContainer>();
  private readonly onFinish = new Map<RecordedRequest, (() => void)[]>();

  constructor(
    private readonly workload: Workload,
    policy: Policy,
  ) {
    const { timeline } = this;
    const rounds = new RoundTimes(workload.rounds);
    this.runTimes = new RunTimes(workload);
    const cluster = (this.cluster = new SimulatedCluster<RecordedContainer>(timeline, policy, {
      roundAfter: (change) => Math.max(rounds.after(change), workload.since),
      durationsOf: (container) => {
        const { setUp, run, stop } = this.runTimes.of(container);
        const lag = container.run ? rounds.lagOf(timeline.now, container.run.from) : 0;
        // A parent ends with its last step.
        return { setUp: setUp + lag, run: container.children ? Infinity : run, stop };
      },
      started: (container, run) => this.started(container, run),
      ended: (container, ending) => this.ended(container, ending),
    }));

    const timeOf = ({ at }: { at: number }): number => at;
    timeline.each(workload.hosts, timeOf, (change) => cluster.setHost(change));
    timeline.each(workload.users, timeOf, (change) => cluster.setUser(change.uuid, change));
    timeline.each(workload.groups, timeOf, (change) => cluster.setGroup(change));
    timeline.each(
      workload.containers.filter(({ previewed }) => previewed),
      ({ queuedAt }) => queuedAt,
      (container) => cluster.keepPlace(container),
    );
    timeline.each(
      workload.requests.filter(({ parent }) => !parent),
      ({ arrivedAt }) => arrivedAt,
      (request) => this.arrive(request),
    );
  }

  private arrive(request: ArrivedRequest): void {
    const { timeline } = this;
    const { priority, arrivedAt, parent, changes = [], dependencies = [], notBefore = 0 } = request;
    const progress: Progress = { request, priority, attempt: 0, unserved: request.attempts.length > 0 };
    this.progress.set(request, progress);
    if (parent) this.cluster.setChild(parent, request.uuid, true);
    for (const change of changes)
      timeline.after(change.at - arrivedAt, () => {
        if (change.priority === 0 && change === changes.at(-1)) this.cancel(progress);
        else this.prioritise(progress, change.priority);
      });
    this.whenFinished(dependencies, () => {
      if (notBefore > timeline.now) timeline.at(notBefore, () => this.goOn(progress));
      else this.goOn(progress);
    });
  }

  /** Takes the request's next attempt, or finishes it, after as long as the services really took to do that. */
  private goOn(progress: Progress): void {
    const { request, attempt: index } = progress;
    const attempt = request.attempts[index];
    const { timeline } = this;
    const dueAt = recordedDueAt(request, index);
    progress.dueAt = timeline.now;
    if (attempt) return timeline.after(attempt.at - dueAt, () => this.take(progress), attempt.position);
    // In the log, the request may have been cancelled before its container finished, or still be waiting for it.
    if (index > 0 && !request.attempts[index - 1]?.container?.ranToEnd) return this.finish(progress);
    timeline.after((request.finishedAt ?? (index > 0 ? dueAt : Infinity)) - dueAt, () =>
      this.finish(progress),
    );
  }

  private take(progress: Progress): void {
    if (progress.finishedAt !== undefined) return;
    const { container, at } = progress.request.attempts[progress.attempt] ?? {};
    if (!container || at === undefined || this.done.has(container)) {
      progress.unserved = false;
      progress.attempt++;
      return this.goOn(progress);
    }
    const claimants = this.claimants.get(container) ?? new Set();
    if (!this.claimants.has(container)) this.lockAsRecorded(container, at);
    this.claimants.set(container, claimants.add(progress));
    Object.assign(progress, { container, unserved: true });
    this.claim(progress, container);
    const startedAt = this.cluster.runOf(container)?.startedAt;
    if (startedAt !== undefined) this.serve(progress, startedAt);
  }

  /** The policy does not decide on locks from before the span, nor on those of an outside dispatcher. */
  private lockAsRecorded(container: RecordedContainer, claimedAt: number): void {
    const { run } = container;
    if (run && (run.from < this.workload.since || kindOf(run.host) !== 'executor'))
      this.timeline.after(
        run.from - claimedAt,
        () => this.cluster.lock(container, run.host, run.spread),
        Infinity,
      );
  }

  /** A child has its parent's priority. */
  private claim({ request, priority, preemptions = 0 }: Progress, container: RecordedContainer): void {
    const { uuid, user, parent } = request;
    const inherited = parent && priority > 0 ? Math.max(this.cluster.priorityOf(parent), 1) : priority;
    const preemptible = request.preemptible && preemptions < MAX_PREEMPTIONS;
    const before = this.cluster.priorityOf(container);
    this.cluster.claim(container, {
      request: uuid,
      user,
      parent: parent?.uuid,
      priority: inherited,
      preemptible,
    });
    if (before === 0 || before === this.cluster.priorityOf(container)) return;
    for (const child of this.openChildrenOf(container))
      if (child.container) this.claim(child, child.container);
  }

  private prioritise(progress: Progress, priority: number): void {
    progress.priority = priority;
    if (progress.container) this.claim(progress, progress.container);
  }

  private cancel(progress: Progress): void {
    if (progress.finishedAt !== undefined) return;
    const { container, request } = progress;
    if (container) {
      this.claimants.get(container)?.delete(progress);
      this.cluster.release(container, request.uuid);
    }
    progress.cancelled = true;
    this.finish(progress);
  }

  private finish(progress: Progress): void {
    if (progress.finishedAt !== undefined) return;
    const { request } = progress;
    progress.finishedAt = this.timeline.now;
    progress.container = undefined;
    if (request.parent) this.cluster.setChild(request.parent, request.uuid, false);
    for (const then of this.onFinish.get(request) ?? []) then();
    this.onFinish.delete(request);
  }

  private whenFinished(requests: RecordedRequest[], then: () => void): void {
    const unfinished = requests.filter((request) => this.progress.get(request)?.finishedAt === undefined);
    let left = unfinished.length;
    if (left === 0) return then();
    const countDown = (): void => {
      if (--left === 0) this.timeline.after(0, then);
    };
    for (const request of unfinished) addTo(this.onFinish, request, countDown);
  }

  private started(container: RecordedContainer, run: Run): void {
    for (const progress of this.claimants.get(container) ?? []) this.serve(progress, this.timeline.now);
    if (container.children)
      this.actAsParent(container, run, stepsOf(container, this.runTimes.of(container).run), 0);
  }

  private serve(progress: Progress, startedAt: number): void {
    progress.waited = (progress.waited ?? 0) + Math.max(startedAt - (progress.dueAt ?? startedAt), 0);
    progress.unserved = false;
  }

  private actAsParent(parent: RecordedContainer, run: Run, steps: ParentStep[], index: number): void {
    const { after, delay, child } = steps[index] as ParentStep;
    const act = (): void => {
      if (this.cluster.runOf(parent) !== run) return;
      if (!child) return this.cluster.end(parent, 'finished');
      // A parent that runs again finds the children that it made before.
      const made = this.progress.get(child);
      if (!made) this.arrive(child);
      else if (made.finishedAt === undefined) this.cluster.setChild(parent, child.uuid, true);
      this.actAsParent(parent, run, steps, index + 1);
    };
    this.whenFinished(after, () => this.timeline.after(delay, act));
  }

  /**
   * A container that is interrupted here, and was not in the log, runs again from its beginning. One that was
   * interrupted in the log, and finishes here, needs no retry.
   */
  private ended(container: RecordedContainer, ending: Ending): void {
    const isOver = ending === 'finished' || (ending === 'interrupted' && container.run?.interrupted === true);
    if (isOver) this.done.add(container);
    if (ending === 'finished')
      for (let { retry } = container; retry; { retry } = retry)
        if (!this.claimants.has(retry)) this.done.add(retry);
    const claimants = this.claimants.get(container) ?? [];
    this.claimants.delete(container);
    const runsAgain = ending === 'interrupted' && !isOver;
    if (!runsAgain) for (const child of this.openChildrenOf(container)) this.cancel(child);
    for (const progress of claimants) {
      progress.container = undefined;
      if (ending === 'interrupted') progress.preemptions = (progress.preemptions ?? 0) + 1;
      if (isOver) progress.attempt++;
      if (isOver) this.goOn(progress);
      else this.take(Object.assign(progress, { dueAt: this.timeline.now }));
    }
  }

  private openChildrenOf({ children = [] }: RecordedContainer): Progress[] {
    return children
      .flatMap((child) => this.progress.get(child) ?? [])
      .filter(({ finishedAt }) => !finishedAt);
  }
}
