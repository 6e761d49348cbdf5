import { NO_RESOURCES } from '../containers/run-spec';
import type { Supply } from './demands';
import type { Shape, Waiting } from './bucket';
import { Ranking } from './ranking';
import { fits, HostState, type Host, type Reservations } from './host-state';
import { asUngrouped, SwarmGroups, type MemberNeeds } from './swarm-groups';
import { serves } from './suitability';

export interface Placement {
  container: string;
  executor: string;
  /** Its group runs across the executor's swarm. */
  spread?: boolean;
}

export interface Eviction {
  /** An elastic container that is to stop. */
  container: string;
  /** The waiting container that needs its capacity. */
  makesWayFor: string;
}

/** Room on an executor that is kept free for a container that has to wait. */
export interface Hold {
  container: string;
  executor: string;
}

/** A bucket, and how far along it this round has come. */
export interface Cursor {
  shape: Shape;
  waiting: Waiting[];
  next: number;
  ranking?: Ranking<HostState>;
}

export const head = (cursor: Cursor): Waiting => cursor.waiting[cursor.next] as Waiting;

/** One round of placement: the capacity that is left, and what has been decided so far. */
export class Round implements Supply {
  readonly placements: Placement[] = [];
  readonly evictions: Eviction[] = [];
  readonly holds: Hold[] = [];
  open: HostState[];
  readonly swarms: HostState[][];
  private readonly groupHosts = new Map<string, HostState>();
  private readonly swarmGroups: SwarmGroups;
  /** Groups that hold capacity. One member holds it for all. */
  private readonly holding = new Set<string>();

  constructor(
    given: Host[],
    private readonly reservations: Reservations,
    memberNeeds: MemberNeeds,
    private readonly limit: number,
  ) {
    const hosts = given.map((host) => new HostState(host, reservations));
    for (const host of hosts) for (const group of host.groups) this.groupHosts.set(group, host);
    this.swarmGroups = new SwarmGroups(hosts, memberNeeds);
    this.open = hosts.filter((host) => host.isOpen);
    this.swarms = this.swarmGroups.usableSwarms();
  }

  /** Whether no waiting container can get or hold any more capacity. */
  get isOver(): boolean {
    return this.open.length === 0 || this.isFull;
  }

  /** The groups that are on a host or across a swarm. */
  placedGroups(): Set<string> {
    return new Set([...this.groupHosts.keys(), ...this.swarmGroups.groups()]);
  }

  hasPlaced(group: string): boolean {
    return this.groupHosts.has(group) || this.swarmGroups.has(group);
  }

  /**
   * Places the first member of a bucket if it fits in its group's reservation, and returns whether it did. It
   * takes nothing from others, so turns do not apply.
   */
  placeInReserve(cursor: Cursor): boolean {
    if (this.isFull) return false;
    if (this.putInSlot(cursor)) return true;
    const { shape } = cursor;
    const host = shape.group && this.groupHosts.get(shape.group.id);
    if (!host || host.closed) return false;
    return fits(host.needOf(shape), NO_RESOURCES) && host.fitsNow(shape) && this.put(cursor, host);
  }

  /**
   * Places the first container of a bucket, or holds capacity for it. Returns whether the rest have a chance.
   */
  placeOrHold(cursor: Cursor): boolean {
    const { shape } = cursor;
    const group = shape.group?.id;
    if (group !== undefined && this.holding.has(group)) return false;
    const maySpread =
      group !== undefined &&
      !this.groupHosts.has(group) &&
      (this.swarmGroups.has(group) || !shape.group?.oneHost);
    if (maySpread && this.spreadOut(cursor, group)) return true;

    const freest = group === undefined ? this.rankingFor(cursor).best() : undefined;
    if (freest) return this.put(cursor, freest);

    const hosts = this.hostsFor(shape).filter((host) => host.fitsEventually(shape));
    const host =
      closest(shape, hosts, (each) => each.fitsNow(shape)) ??
      closest(shape, hosts, (each) => each.fitsAfterEvictions(shape)) ??
      closest(shape, hosts, () => true);
    if (!host) return maySpread && this.holdAcross(cursor, group);
    if (host.fitsNow(shape)) return this.put(cursor, host);

    this.hold(cursor, host, shape);
    if (shape.group) this.holding.add(shape.group.id);
    else cursor.next--;
    return !shape.group;
  }

  /** The same as `placeOrHold`, for elastic members, which hold no capacity. */
  placeInSpareRoom(cursor: Cursor): boolean {
    const { shape } = cursor;
    const id = shape.group?.id ?? '';
    const [groupHost, spread] = [this.groupHosts.has(id), this.swarmGroups.has(id)];
    // An elastic member must not tie its group to a host that may be too full for the essential members.
    if (!groupHost && !spread && !fits(this.reservations.get(id) ?? NO_RESOURCES, NO_RESOURCES)) return false;
    const hosts = spread ? this.swarmGroups.hostsOf(id, shape) : this.hostsFor(shape);
    const host = closest(shape, hosts, (each) => each.fitsNow(shape));
    if (!host) return false;
    if (!spread && (groupHost || shape.group?.oneHost || !this.swarmGroups.begin(id, host)))
      return this.put(cursor, host);
    host.take(asUngrouped(shape));
    return this.record(cursor, host, true);
  }

  /** The hosts on which a bucket's containers fit now. Within a round, hosts only fill. */
  private rankingFor(cursor: Cursor): Ranking<HostState> {
    const { shape } = cursor;
    return (cursor.ranking ??= new Ranking(this.hostsFor(shape), (host) =>
      host.isOpen && host.fitsNow(shape) && host.fitsEventually(shape) ? host.shortfall(shape) : Infinity,
    ));
  }

  private putInSlot(cursor: Cursor): boolean {
    const host = this.swarmGroups.claim(cursor.shape);
    return host !== undefined && this.record(cursor, host, true);
  }

  private spreadOut(cursor: Cursor, group: string): boolean {
    if (this.putInSlot(cursor)) return true;
    const slots = this.swarmGroups.plan(group, cursor.shape, (host) => host.vacant);
    if (!slots) return false;
    this.swarmGroups.reserve(group, cursor.shape, slots);
    for (const { host } of slots) this.closeIfFull(host);
    return this.putInSlot(cursor);
  }

  private holdAcross(cursor: Cursor, group: string): false {
    const { shape } = cursor;
    const slots =
      this.swarmGroups.plan(group, shape, (host) => host.spare) ??
      this.swarmGroups.plan(group, shape, (host) => host.eventually);
    for (const { host, resources } of slots ?? []) this.hold(cursor, host, asUngrouped(shape, resources));
    if (slots) this.holding.add(group);
    return false;
  }

  private hold(cursor: Cursor, host: HostState, shape: Shape): void {
    this.holds.push({ container: head(cursor).uuid, executor: host.uuid });
    for (const { uuid } of host.hold(shape))
      this.evictions.push({ container: uuid, makesWayFor: head(cursor).uuid });
    this.closeIfFull(host);
  }

  private get isFull(): boolean {
    return this.placements.length >= this.limit;
  }

  /** The hosts that could take this shape without a swarm. */
  private hostsFor(shape: Shape): HostState[] {
    if (shape.group && this.swarmGroups.has(shape.group.id)) return [];
    const groupHost = shape.group && this.groupHosts.get(shape.group.id);
    return this.open.filter((host) => (groupHost ? host === groupHost : serves(host.offer, shape)));
  }

  private put(cursor: Cursor, host: HostState): true {
    host.take(cursor.shape);
    if (cursor.shape.group) this.groupHosts.set(cursor.shape.group.id, host);
    return this.record(cursor, host);
  }

  private record(cursor: Cursor, host: HostState, spread?: true): true {
    this.placements.push({
      container: head(cursor).uuid,
      executor: host.uuid,
      ...(spread && { spread }),
    });
    cursor.next--;
    this.closeIfFull(host);
    return true;
  }

  private closeIfFull(host: HostState): void {
    if (!host.isOpen) this.open = this.open.filter((other) => other !== host);
  }
}

function closest(
  shape: Shape,
  hosts: HostState[],
  suits: (host: HostState) => boolean,
): HostState | undefined {
  let best: HostState | undefined;
  let least = Infinity;
  for (const host of hosts) {
    const missing = suits(host) ? host.shortfall(shape) : Infinity;
    if (missing < least) [best, least] = [host, missing];
  }
  return best;
}
