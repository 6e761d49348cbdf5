import type { Policy } from '../scheduling/policy';
import { timestampOf } from '../values/time';
import { HostUse } from './host-use';
import {
  recordedOutcomeOf,
  recordedStartOf,
  simulatedOutcomeOf,
  WaitTally,
  whyNeverStarted,
} from './outcomes';
import { Replay } from './replay';
import type { Compared, ContainerStart, NeverStarted, Overall, SimulationReport } from './report';
import { hostsUnder, replacesLimits, usersUnder, type Scenario } from './scenario';
import type { ArrivedRequest, HostChange, RecordedContainer, Run, Workload } from './workload';

export const MAX_NAMED_REQUESTS = 10_000;

/** Work that pauses often, so that its caller can let other work run. It gives how many requests it has replayed. */
export type Steps<Result> = Generator<number, Result, undefined>;

const newTallies = (): Compared<WaitTally> => ({ recorded: new WaitTally(), simulated: new WaitTally() });

/** Replays a workload under a policy and a scenario, and compares that with what happened. */
export class Simulation {
  private readonly replay: Replay;
  private readonly hosts: HostChange[];
  private readonly usernames: Map<string, string>;
  private readonly hostNames: Map<string, string>;

  constructor(
    private readonly workload: Workload,
    private readonly policy: Policy,
    private readonly scenario: Scenario,
  ) {
    this.hosts = hostsUnder(scenario, workload);
    this.replay = new Replay(
      { ...workload, hosts: this.hosts, users: usersUnder(scenario, workload) },
      policy,
    );
    this.usernames = new Map(scenario.users.map(({ uuid, username }) => [uuid, username]));
    this.hostNames = new Map([...workload.hosts, ...this.hosts].map(({ uuid, offer }) => [uuid, offer.name]));
  }

  *run(): Steps<SimulationReport> {
    const { replay, workload, policy } = this;
    while (replay.timeline.step()) yield replay.progress.size;

    const [all, byUser] = [newTallies(), new Map<string, Compared<WaitTally>>()];
    const neverStarted: NeverStarted[] = [];
    let [firstArrival, isUnfinished] = [Infinity, false];
    for (const request of workload.requests) {
      if (!request.counted) continue;
      const [recorded, simulated] = [recordedOutcomeOf(request), simulatedOutcomeOf(request, replay)];
      if (!byUser.has(request.user)) byUser.set(request.user, newTallies());
      for (const tallies of [all, byUser.get(request.user) as Compared<WaitTally>]) {
        tallies.recorded.add(recorded);
        tallies.simulated.add(simulated);
      }
      if (simulated.neverStarted && neverStarted.length < MAX_NAMED_REQUESTS)
        neverStarted.push(this.neverStarted(request, !recorded.neverStarted));
      firstArrival = Math.min(firstArrival, request.arrivedAt);
      isUnfinished ||= recorded.finishedAt === undefined && !isEndless(request);
      yield replay.progress.size;
    }

    const since = Math.min(Math.max(workload.since, firstArrival), workload.until);
    const recordedRuns = workload.containers.flatMap(({ run }) => run ?? []);
    const recordedFinish = isUnfinished ? undefined : all.recorded.lastFinish;
    const [recordedUse, recorded] = yield* this.sumUp(
      all.recorded,
      workload.hosts,
      recordedRuns,
      since,
      recordedFinish,
    );
    const simulatedRuns = [...replay.cluster.runs.values()].flat();
    const [simulatedUse, simulated] = yield* this.sumUp(
      all.simulated,
      this.hosts,
      simulatedRuns,
      since,
      all.simulated.lastFinish,
    );
    return {
      since: timestampOf(since),
      until: timestampOf(workload.until),
      policy: {
        order: policy.order,
        half_life_seconds: policy.halfLifeSeconds,
        preemption: policy.preemption,
      },
      requests: all.recorded.requests,
      estimated_run_times: [...this.ownContainers()].filter(
        (each) => replay.cluster.runs.has(each) && replay.runTimes.isEstimated(each),
      ).length,
      limits_changed: replacesLimits(this.scenario, workload),
      skipped_events: workload.skippedEvents,
      recorded,
      simulated,
      users: Array.from(byUser, ([user, tallies]) => ({
        user,
        username: this.usernameOf(user),
        requests: tallies.recorded.requests,
        recorded: tallies.recorded.summary,
        simulated: tallies.simulated.summary,
      })).sort((a, b) => (a.username < b.username ? -1 : 1)),
      hosts: Array.from(this.hostNames, ([host, name]) => ({
        host,
        name,
        recorded: recordedUse.of(host),
        simulated: simulatedUse.of(host),
      })).filter((host) => host.recorded ?? host.simulated),
      never_started: neverStarted,
    };
  }

  /** After `run`: the starts of the containers of the span's requests, in the simulation's order, and then the rest. */
  *starts(): Generator<ContainerStart> {
    const { runs } = this.replay.cluster;
    const inOrder = Array.from(this.ownContainers(), (container) => ({
      container,
      run: runs.get(container)?.find(hasStarted),
    })).sort((a, b) => (a.run?.startedAt ?? Number.MAX_VALUE) - (b.run?.startedAt ?? Number.MAX_VALUE));
    for (const { container, run } of inOrder) {
      const [recorded, simulated] = [
        this.startOf(container.run, recordedStartOf(container)),
        this.startOf(run),
      ];
      if (recorded ?? simulated)
        yield { container: container.uuid, username: this.usernameOf(container.runAs), recorded, simulated };
    }
  }

  /** The containers of the span's requests, less those that were placed before it. */
  private ownContainers(): Set<RecordedContainer> {
    const { requests, since } = this.workload;
    const containers = new Set<RecordedContainer>();
    for (const { counted, attempts } of requests)
      for (const { container } of counted ? attempts : [])
        if (container && (container.run?.from ?? since) >= since) containers.add(container);
    return containers;
  }

  private startOf(run: Run | undefined, startedAt = run?.startedAt): ContainerStart['recorded'] {
    if (!run || startedAt === undefined) return null;
    return { started_at: timestampOf(startedAt), host: this.hostNames.get(run.host) ?? run.host };
  }

  private *sumUp(
    tally: WaitTally,
    hosts: HostChange[],
    runs: Run[],
    from: number,
    finish: number | undefined,
  ): Steps<[HostUse, Overall]> {
    const use = new HostUse(hosts, { from, to: finish ?? this.workload.readUntil });
    let interrupted = 0;
    for (const run of runs) {
      use.add(run);
      if (run.interrupted && run.to >= from) interrupted++;
      yield this.replay.progress.size;
    }
    const finishedAt = finish === undefined ? null : timestampOf(finish);
    return [use, { ...tally.summary, finished_at: finishedAt, use: use.total, interrupted }];
  }

  private neverStarted(request: ArrivedRequest, reallyStarted: boolean): NeverStarted {
    return {
      request: request.uuid,
      username: this.usernameOf(request.user),
      reason: whyNeverStarted(request, this.replay),
      recorded_start: reallyStarted,
    };
  }

  private usernameOf(user: string): string {
    return this.usernames.get(user) ?? user;
  }
}

const isEndless = ({ attempts }: ArrivedRequest): boolean =>
  attempts.at(-1)?.container?.scheduling.endless === true;

const hasStarted = ({ startedAt }: Run): boolean => startedAt !== undefined;
