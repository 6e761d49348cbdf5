import type { User } from '../accounts/user';
import type { Container } from '../containers/container';
import { NO_RESOURCES, RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import { wantsOf } from '../containers/wants';
import { Allowance, runningLimitOf, type LimitReached } from './allowance';
import { firstOf, type Bucket } from './bucket';
import type { Section } from './bucket-index';
import { FairSharing } from './fair-sharing';
import { fitsAmounts, type Host, type Reservations } from './host-state';
import { followCluster, runRound, type Options, type Schedule } from './placement';
import type { Policy } from './policy';
import { preempt, type PlannedRound } from './preemption';
import { Queue } from './queue';
import { RecentUse, type Charge } from './recent-use';
import type { Hold } from './round';
import { Shares } from './shares';
import { TURN_ORDERS } from './turns';
import { UserIndex } from './user-index';

/** What scheduling needs to know of a user. One that it is not told of has no limits, and a weight of 1. */
export type UserTerms = Pick<User, 'limits' | 'disabled'>;

/** Why a container cannot start on one user's turn, however much room the hosts have. */
export type HeldBack = { user: string } & ({ cause: 'disabled' } | ({ cause: 'limit' } & LimitReached));

export interface PlanOptions extends Options {
  /** In milliseconds. */
  now: number;
}

/**
 * The scheduling policy. It is told of containers and users, and plans a round of placement for any hosts. It
 * has no clock and does no I/O, so the same class places real work, estimates waits and replays history.
 */
export class Planner {
  readonly queue = new Queue();
  readonly use: RecentUse;
  private readonly terms = new Map<string, UserTerms>();
  private readonly users: UserIndex;
  /** The users whose entries in `users` are out of date. */
  private readonly changedUsers = this.queue.index.changedUsers;
  private indexedHorizon = 0;
  /** What the hosts of the last round had together. */
  private capacity = NO_RESOURCES;
  /** For some users, a container for which a host is holding room, the oldest promise first. */
  private readonly promises = new Map<string, string>();

  constructor(readonly policy: Policy) {
    this.use = new RecentUse(policy.halfLifeSeconds, (user) => this.changedUsers.add(user));
    this.users = new UserIndex(TURN_ORDERS[policy.order], () => this.queue.index.steps++);
  }

  setUser(user: string, { limits, disabled }: UserTerms): void {
    this.terms.set(user, { limits, disabled });
    this.changedUsers.add(user);
  }

  termsOf(user: string): UserTerms {
    return this.terms.get(user) ?? {};
  }

  /**
   * Takes note of a container's new state, whatever that is. `time` is when it changed, in milliseconds, and by
   * default the time of its last event.
   */
  update(container: Container, time?: number): void {
    this.queue.update(container, container.status === 'Queued' ? wantsOf(container) : []);
    this.use.update(container, time);
  }

  /**
   * Plans one round. Nothing counts as placed until `update` is told of its lock. Only a round that places nothing
   * preempts, so plan again after one that did place.
   */
  plan(given: Iterable<Host>, options: PlanOptions): Schedule {
    const { now } = options;
    const hosts = [...given];
    followCluster(this.queue, hosts, options);
    this.followCapacity(hosts);
    const shares = this.sharesAt(now);
    this.indexUsers(shares);
    const planFor = (some: Host[]): PlannedRound => {
      const sharing = this.sharingFor(shares, options.reservations);
      const { placements, evictions, holds } = runRound(this.queue, some, sharing, options);
      return { placements, evictions, holds, turns: sharing.turnsTaken };
    };
    const { placements, evictions, holds, turns } = planFor(hosts);
    const { order, preemption } = this.policy;
    if (order !== 'priority') this.renewPromises(holds, turns);
    if (preemption && placements.length === 0 && this.queue.size > 0)
      evictions.push(...preempt(hosts, { ...options, order, queue: this.queue, shares, now, planFor }));
    return { placements, evictions, holds };
  }

  /** Users' shares of `capacity`, which by default is what the hosts of the last round had. */
  sharesAt(now: number, capacity = this.capacity): Shares {
    return new Shares(this.use, capacity, (user) => this.terms.get(user)?.limits?.weight ?? 1, now);
  }

  /**
   * What holds a queued container back, for each user who wants it. The list is empty if any of those users
   * may start it.
   */
  heldBack(container: string, reservations?: Reservations): HeldBack[] {
    const causes: HeldBack[] = [];
    for (const { owner, shape } of this.queue.bucketsWith(container)) {
      const { user, parent } = owner;
      const reached = this.allowanceOf(user, reservations)?.whyNot(shape, parent);
      if (this.terms.get(user)?.disabled) causes.push({ user, cause: 'disabled' });
      else if (reached) causes.push({ user, cause: 'limit', ...reached });
      else return [];
    }
    return causes;
  }

  private sharingFor(shares: Shares, reservations: Reservations | undefined): FairSharing {
    return new FairSharing({
      order: TURN_ORDERS[this.policy.order],
      queue: this.queue,
      shares,
      users: this.users,
      promised: this.promisedBuckets(),
      isDisabled: (user) => this.terms.get(user)?.disabled ?? false,
      allowanceOf: (user) => this.allowanceOf(user, reservations),
    });
  }

  private allowanceOf(user: string, reservations: Reservations = new Map()): Allowance | undefined {
    const limit = runningLimitOf(this.terms.get(user)?.limits);
    if (!limit) return undefined;
    const charges = Array.from(this.use.of(user).held, (uuid) => this.use.chargeFor(uuid) as Charge);
    return new Allowance(limit, charges, reservations);
  }

  /** Shares are fractions of the whole cluster, so a host that comes or goes can change the order of users. */
  private followCapacity(hosts: Host[]): void {
    const capacity = totalCapacity(hosts);
    if (RESOURCE_NAMES.every((name) => capacity[name] === this.capacity[name])) return;
    this.capacity = capacity;
    for (const user of this.queue.index.users()) this.changedUsers.add(user);
  }

  /**
   * The index has a lower bound on each user's rank, which stays true until the user's account changes. Only a
   * shorter horizon could lower a rank, so the bounds are worked out for half of it, which leaves a margin.
   */
  private indexUsers(shares: Shares): void {
    if (shares.horizon < this.indexedHorizon || shares.horizon > 4 * this.indexedHorizon) {
      this.indexedHorizon = shares.horizon / 2;
      for (const user of this.use.busyUsers) this.changedUsers.add(user);
    }
    for (const user of this.changedUsers)
      this.users.set(user, this.usableSectionsOf(user), shares.rankOf(user, undefined, this.indexedHorizon));
    this.changedUsers.clear();
  }

  private usableSectionsOf(user: string): Iterable<Section> {
    const { limits, disabled } = this.terms.get(user) ?? {};
    const sections = disabled ? [] : this.queue.index.sectionsOf(user);
    const limit = runningLimitOf(limits);
    return limit
      ? [...sections].filter(({ tree: { root } }) => root && fitsAmounts(root.least, limit))
      : sections;
  }

  private promisedBuckets(): Bucket[] {
    if (this.promises.size === 0) return [];
    return [...this.promises].flatMap(([user, container]) =>
      this.queue
        .bucketsWith(container)
        .filter((bucket) => bucket.owner.user === user && firstOf(bucket).uuid === container),
    );
  }

  /**
   * As a host empties for a large container, the shares of the users who had that room fall, and they would take
   * it again. So the container with the best turn among those that are next on a host keeps that turn until it
   * starts. A user has one such promise at a time, so a newcomer waits behind at most one of each user's containers.
   */
  private renewPromises(holds: Hold[], turnsTaken: Map<string, string>): void {
    const { promises } = this;
    if (holds.length === 0) return promises.clear();
    const waiting = new Set(holds.map(({ container }) => container));
    for (const [user, container] of promises) if (!waiting.has(container)) promises.delete(user);
    const promised = new Set(promises.values());
    const taken = new Set(
      holds.flatMap(({ container, executor }) => (promised.has(container) ? executor : [])),
    );
    const next = holds.find(({ executor }) => !taken.has(executor))?.container;
    const user = next && turnsTaken.get(next);
    if (next && user && !promises.has(user)) promises.set(user, next);
  }
}

export function totalCapacity(hosts: Pick<Host, 'offer'>[]): Resources {
  const total = { vcpus: 0, ram: 0, gpus: 0 };
  for (const { offer } of hosts) {
    total.vcpus += offer.capacity.vcpus;
    total.ram += offer.capacity.ram;
    total.gpus += offer.capacity.gpus;
  }
  return total;
}
