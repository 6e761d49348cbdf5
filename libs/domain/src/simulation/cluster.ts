import type { Container, ContainerEvent } from '../containers/container';
import { evolveContainer } from '../containers/evolve';
import { evict } from '../containers/lifecycle';
import { countOf } from '../containers/request-set';
import type { Resources } from '../containers/run-spec';
import type { Want } from '../containers/wants';
import type { Recorded } from '../events/envelope';
import { describeHeldBack } from '../insight/held-back';
import { whyUnplaceable, type Host } from '../scheduling/placement';
import { Planner, type UserTerms } from '../scheduling/planner';
import type { Policy } from '../scheduling/policy';
import { shapeOf, WatchedMap } from '../scheduling/queue';
import { timestampOf } from '../values/time';
import { addTo } from './statistics';
import type { Timeline } from './timeline';
import type { GroupNeeds, HostStanding, Job, Run } from './workload';

export interface Durations {
  /** From its lock to its start. */
  setUp: number;
  /** From its start to its end. Infinity if it does not end by itself. */
  run: number;
  /** From being told to stop to its end. */
  stop: number;
}

/** A container is `stopped` when no request wants it, and `interrupted` when it is evicted or its host goes. */
export type Ending = 'finished' | 'stopped' | 'interrupted';

/** What a simulated cluster needs to know, and what it reports. */
export interface Driver<J extends Job> {
  /** When the scheduler answers a change. */
  roundAfter(change: number): number;
  durationsOf(job: J): Durations;
  started(job: J, run: Run): void;
  ended(job: J, ending: Ending): void;
}

export interface Interest extends Want {
  request: string;
  preemptible?: boolean;
}

interface Unfinished<J> {
  job: J;
  state: Container;
  run?: Run;
  stopTime?: number;
}

/**
 * Stands in for the scheduler's service and the executors. It folds containers' states with the real `evolve`, and
 * has the real `Planner` place them.
 */
export class SimulatedCluster<J extends Job> {
  readonly planner: Planner;
  readonly runs = new Map<J, Run[]>();
  /** How many hosts and containers its rounds have had to look at. */
  cost = 0;
  private readonly unfinished = new Map<string, Unfinished<J>>();
  private readonly hosts = new Map<string, HostStanding>();
  private readonly holdings = new Map<string, Map<string, Container>>();
  private readonly maxPriorities = new Map<string, number | undefined>();
  private readonly groups = {
    reservations: new WatchedMap<Resources>(),
    memberNeeds: new WatchedMap<Resources[]>(),
  };
  private readonly keptPlaces = new Map<J, number>();
  private lastPlace = 0;
  private isRoundDue = false;

  constructor(
    private readonly timeline: Timeline,
    policy: Policy,
    private readonly driver: Driver<J>,
  ) {
    this.planner = new Planner(policy);
  }

  setHost(host: HostStanding): void {
    if (host.present) this.hosts.set(host.uuid, host);
    else {
      this.hosts.delete(host.uuid);
      for (const uuid of [...this.heldBy(host.uuid).keys()]) this.end(this.entryOf(uuid).job, 'interrupted');
    }
    this.changed();
  }

  setUser(user: string, terms: UserTerms): void {
    this.planner.setUser(user, terms);
    this.maxPriorities.set(user, terms.limits?.maxPriority);
    this.changed();
  }

  setGroup({ uuid, reservation, memberNeeds }: GroupNeeds): void {
    if (reservation) this.groups.reservations.set(uuid, reservation);
    else this.groups.reservations.delete(uuid);
    if (memberNeeds) this.groups.memberNeeds.set(uuid, memberNeeds);
    else this.groups.memberNeeds.delete(uuid);
    this.changed();
  }

  /** Gives a container its age in the queue before it is claimed, as a preview does. */
  keepPlace(job: J): void {
    this.keptPlaces.set(job, ++this.lastPlace);
  }

  /** Queues the container, unless it is there already. */
  claim(job: J, { request, user, parent, priority, preemptible }: Interest): void {
    const entry = this.unfinished.get(job.uuid) ?? this.create(job);
    const claim = {
      request,
      priority: Math.min(priority, this.maxPriorities.get(user) ?? Infinity),
      preview: false,
      user: user === job.runAs ? undefined : user,
      parent,
      preemptible: preemptible || undefined,
    };
    this.apply(entry, { type: 'ContainerClaimed', data: claim });
    this.changed();
  }

  release(job: J, request: string): void {
    const entry = this.entryOf(job.uuid);
    this.apply(entry, { type: 'ContainerReleased', data: { request } });
    if (countOf(entry.state.claims) === 0) this.stop(job, 'stopped');
    this.changed();
  }

  setChild(parent: J, request: string, isOpen: boolean): void {
    const entry = this.unfinished.get(parent.uuid);
    if (!entry?.run) return;
    this.apply(entry, { type: isOpen ? 'ContainerChildOpened' : 'ContainerChildClosed', data: { request } });
    const [idle, { now }] = [(entry.run.idle ??= []), this.timeline];
    const last = idle.at(-1);
    if (isOpen && last?.to !== Infinity) idle.push({ from: now, to: Infinity });
    if (last?.to === Infinity && countOf(entry.state.children) === 0) last.to = now;
    this.changed();
  }

  /** Does nothing unless the container is queued. With `startedAt`, it is running already. */
  lock(job: J, host: string, spread?: boolean, startedAt?: number): void {
    const entry = this.unfinished.get(job.uuid);
    if (!entry || entry.run) return;
    const { timeline, driver } = this;
    const durations = driver.durationsOf(job);
    const run: Run = { host, resources: job.resources, from: timeline.now, to: Infinity };
    Object.assign(entry, { run, stopTime: durations.stop });
    addTo(this.runs, job, run);
    this.apply(entry, { type: 'ContainerLocked', data: { holder: host, auth: '', spread } });

    const start = (time = timeline.now): void => {
      if (run.to < Infinity) return;
      run.startedAt = time;
      this.apply(entry, { type: 'ContainerStarted', data: {} }, timestampOf(time));
      timeline.at(time + durations.run, () => {
        if (run.to === Infinity) this.end(job, 'finished');
      });
      driver.started(job, run);
    };
    if (startedAt === undefined) timeline.after(durations.setUp, start);
    else start(startedAt);
  }

  /** A container that has not started ends at once. */
  stop(job: J, ending: Exclude<Ending, 'finished'>): void {
    const entry = this.entryOf(job.uuid);
    const { run, stopTime = 0 } = entry;
    if (run?.startedAt === undefined) return this.end(job, ending);
    if (!entry.state.stopping) this.apply(entry, { type: 'ContainerStopRequested', data: {} });
    this.timeline.after(stopTime, () => {
      if (run.to === Infinity) this.end(job, ending);
    });
  }

  end(job: J, ending: Ending): void {
    const entry = this.entryOf(job.uuid);
    const { run } = entry;
    // The policy does not ask how a container ended.
    this.apply(entry, { type: 'ContainerCancelled', data: { cause: 'stopped' } });
    this.unfinished.delete(job.uuid);
    if (run) {
      Object.assign(run, { to: this.timeline.now, interrupted: ending === 'interrupted' });
      this.heldBy(run.host).delete(job.uuid);
    }
    this.driver.ended(job, ending);
    this.changed();
  }

  /** Undefined unless the container is on a host. */
  runOf(job: J): Run | undefined {
    return this.unfinished.get(job.uuid)?.run;
  }

  priorityOf(job: J): number {
    return this.unfinished.get(job.uuid)?.state.priority ?? 0;
  }

  /** Why a container is still queued when nothing more will happen. */
  whyQueued(job: J): string {
    const [heldBack] = this.planner.heldBack(job.uuid, this.groups.reservations);
    if (heldBack) return describeHeldBack(heldBack);
    const offers = Array.from(this.hosts.values(), ({ offer }) => offer);
    return (
      whyUnplaceable(shapeOf(this.entryOf(job.uuid).state), offers) ??
      'every executor that could run it stays drained, or full of work that does not end'
    );
  }

  private create(job: J): Unfinished<J> {
    const { uuid, resources, scheduling, runAs } = job;
    const createdPosition = this.keptPlaces.get(job) ?? ++this.lastPlace;
    this.keptPlaces.delete(job);
    // The policy reads neither what a container runs, nor the rest of its stamp.
    const queued = { type: 'ContainerQueued', data: { uuid, resources, scheduling, runAs, createdPosition } };
    const state = evolveContainer(
      undefined as never,
      queued as unknown as Recorded<ContainerEvent>,
    ) as Container;
    const entry = { job, state };
    this.unfinished.set(uuid, entry);
    return entry;
  }

  private apply(entry: Unfinished<J>, { type, data }: ContainerEvent, time = ''): void {
    const state = evolveContainer(entry.state, { type, data, time } as Recorded<ContainerEvent>) as Container;
    entry.state = state;
    if (state.lock) this.heldBy(state.lock.holder).set(state.uuid, state);
    this.planner.update(state, this.timeline.now);
  }

  private changed(): void {
    if (this.isRoundDue || this.planner.queue.size === 0) return;
    this.isRoundDue = true;
    this.timeline.at(this.driver.roundAfter(this.timeline.now), () => this.round(), Number.MAX_SAFE_INTEGER);
  }

  private round(): void {
    this.isRoundDue = false;
    const hosts: Host[] = [];
    for (const { uuid, offer, takesWork } of this.hosts.values()) {
      const holdings = [...this.heldBy(uuid).values()];
      hosts.push({ uuid, offer, holdings, closed: !takesWork });
      this.cost += 1 + holdings.length;
    }
    const { placements, evictions } = this.planner.plan(hosts, { now: this.timeline.now, ...this.groups });
    for (const { container, executor, spread } of placements)
      this.lock(this.entryOf(container).job, executor, spread);
    for (const { container, makesWayFor } of evictions) {
      const entry = this.entryOf(container);
      for (const event of evict(entry.state, makesWayFor)) {
        this.apply(entry, event);
        this.stop(entry.job, 'interrupted');
      }
    }
    // The scheduler plans again after it has recorded anything, and only a round that places nothing preempts.
    if (placements.length + evictions.length > 0) this.changed();
  }

  private heldBy(host: string): Map<string, Container> {
    if (!this.holdings.has(host)) this.holdings.set(host, new Map());
    return this.holdings.get(host) as Map<string, Container>;
  }

  private entryOf(uuid: string): Unfinished<J> {
    return this.unfinished.get(uuid) as Unfinished<J>;
  }
}
