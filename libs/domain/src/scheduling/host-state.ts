import type { Container } from '../containers/container';
import { countOf } from '../containers/request-set';
import {
  combineResources,
  NO_RESOURCES,
  plusResources as plus,
  RESOURCE_NAMES,
  type Membership,
  type Resources,
} from '../containers/run-spec';
import type { Offer } from './executor';
import type { Shape } from './bucket';

export interface Host {
  uuid: string;
  offer: Offer;
  /** The containers that the host has locked or is running. A round may go through them more than once. */
  holdings: Iterable<Container>;
  /** The host gets no new containers, but the groups that are on it stay there. */
  closed?: boolean;
}

/** What each group needs now. Once a group has shrunk, that is less than its members' `reserve`. */
export type Reservations = ReadonlyMap<string, Resources>;

/** What one group has of a host, or of its user's limit. */
export interface GroupShare {
  /** What the group's essential members use. */
  used: Resources;
  /** Never less than `used`. The rest is kept for members that have yet to start, or to start again. */
  reserved: Resources;
  endless: boolean;
}

/** Sums of fractional CPUs are not exact. */
const EPSILON = 1e-9;
export const NO_SHARE: GroupShare = { used: NO_RESOURCES, reserved: NO_RESOURCES, endless: false };

export const minus = (a: Resources, b: Resources): Resources => combineResources(a, b, (x, y) => x - y);

const isWithin = (need: number, available: number): boolean => need <= Math.max(available, 0) + EPSILON;

export const fits = (need: Resources, available: Resources): boolean =>
  isWithin(need.vcpus, available.vcpus) &&
  isWithin(need.ram, available.ram) &&
  isWithin(need.gpus, available.gpus);

/** `fits`, for a need that is a list which starts with vcpus, ram and gpus. */
export const fitsAmounts = (need: number[], available: Resources): boolean =>
  isWithin(need[0] ?? 0, available.vcpus) &&
  isWithin(need[1] ?? 0, available.ram) &&
  isWithin(need[2] ?? 0, available.gpus);

/** The share of a host's `capacity` by which `need` exceeds what is `free`. */
const missingShare = (need: number, free: number, capacity: number): number =>
  need > 0 ? (need - free) / capacity : -Infinity;

/** What a container uses of its host. A container that waits for its children needs no CPU. */
export const usageOf = ({ resources, children }: Container): Resources =>
  countOf(children) > 0 ? { ...resources, vcpus: 0 } : resources;

/** Whether a container ends by itself, without anything that is still queued having to run first. */
const willEnd = ({ children, scheduling, stopping }: Container): boolean =>
  countOf(children) === 0 && (!scheduling.endless || stopping);

/** What a group has once an essential member with this `usage` is added. */
export function withMember(
  share: GroupShare,
  { id, reserve }: Membership,
  usage: Resources,
  reservations: Reservations,
): GroupShare {
  const used = plus(share.used, usage);
  const wanted = combineResources(reserve, reservations.get(id) ?? reserve, Math.min);
  const reserved = combineResources(combineResources(share.reserved, wanted, Math.max), used, Math.max);
  return { ...share, used, reserved };
}

/** Tracks what is used, reserved and free on one host during one round of placement. */
export class HostState {
  readonly uuid: string;
  readonly offer: Offer;
  readonly closed: boolean;
  /** Made when the host gets its first group, because most hosts have none, and every round makes all hosts anew. */
  private groupShares?: Map<string, GroupShare>;
  /** The host's containers whose groups run across its swarm. */
  readonly spread: Container[] = [];
  /** Neither used, nor reserved by a group, nor held for waiting work. Holding can make it negative. */
  private free: Resources;
  /** What no container takes. */
  private idle: Resources;
  /** What will be free once all work that ends by itself, or can be evicted, has gone. */
  eventually: Resources;
  /** What elastic and preempted containers take, and the part of it whose containers have been told to stop. */
  private evictable = NO_RESOURCES;
  private leaving = NO_RESOURCES;
  /** The elastic containers that have not been told to stop, the newest first. */
  private elastic: Container[] = [];

  constructor(
    host: Host,
    private readonly reservations: Reservations,
  ) {
    this.uuid = host.uuid;
    this.offer = host.offer;
    this.closed = host.closed ?? false;
    this.free = this.idle = this.eventually = host.offer.capacity;
    for (const container of host.holdings) this.admit(container);
    for (const { reserved, endless } of this.groupShares?.values() ?? []) {
      this.free = minus(this.free, reserved);
      if (endless) this.eventually = minus(this.eventually, reserved);
    }
    if (this.elastic.length > 1) this.elastic.sort((a, b) => b.createdPosition - a.createdPosition);
  }

  /** The groups that are on the host. */
  get groups(): string[] {
    return this.groupShares ? [...this.groupShares.keys()] : [];
  }

  /** What a container could have now. */
  get vacant(): Resources {
    return combineResources(this.free, this.idle, Math.min);
  }

  /** What waiting work could have if the elastic containers were evicted. */
  get spare(): Resources {
    return plus(this.free, this.evictable);
  }

  /** Whether work that needs capacity of its own could still get some in this round. */
  get isOpen(): boolean {
    const { vcpus, ram } = this.spare;
    return !this.closed && vcpus > EPSILON && ram > 0;
  }

  /** The capacity that a container would add to what is taken. Inside its group's reserve, that is none. */
  needOf({ resources, group }: Shape): Resources {
    if (!group || group.elastic) return resources;
    const share = this.shareOf(group);
    return minus(this.grown(share, group, resources).reserved, share.reserved);
  }

  /** `idle` counts too, because a group that shrank and grew again may have reserved more than is left. */
  fitsNow(shape: Shape): boolean {
    return fits(this.needOf(shape), this.free) && fits(shape.resources, this.idle);
  }

  fitsAfterEvictions(shape: Shape): boolean {
    return fits(this.needOf(shape), this.spare);
  }

  /** A group cannot wait for its own capacity to be freed. */
  fitsEventually(shape: Shape): boolean {
    if (!shape.group) return fits(shape.resources, this.eventually);
    const { reserved, endless } = this.shareOf(shape.group);
    return fits(this.needOf(shape), endless ? this.eventually : minus(this.eventually, reserved));
  }

  /** The largest share of any of the host's resources that would be missing: negative when it fits. */
  shortfall(shape: Shape): number {
    const need = this.needOf(shape);
    const { free } = this;
    const { capacity } = this.offer;
    return Math.max(
      missingShare(need.vcpus, free.vcpus, capacity.vcpus),
      missingShare(need.ram, free.ram, capacity.ram),
      missingShare(need.gpus, free.gpus, capacity.gpus),
    );
  }

  take(shape: Shape): void {
    const { resources, group, endless = false } = shape;
    const need = this.needOf(shape);
    this.free = minus(this.free, need);
    this.idle = minus(this.idle, resources);
    if (endless && !group?.elastic) this.eventually = minus(this.eventually, need);
    if (!group) return;
    const share = this.shareOf(group);
    this.setShare(group.id, group.elastic ? share : { ...this.grown(share, group, resources), endless });
  }

  /**
   * Holds capacity for a container that has to wait. Returns the elastic containers to evict, if that ends
   * the wait.
   */
  hold(shape: Shape): Container[] {
    const need = this.needOf(shape);
    const evicted: Container[] = [];
    for (const container of this.fitsAfterEvictions(shape) ? this.elastic : []) {
      const soon = plus(this.free, this.leaving);
      const usage = usageOf(container);
      if (!RESOURCE_NAMES.some((name) => usage[name] > 0 && need[name] > Math.max(soon[name], 0) + EPSILON))
        continue;
      this.leaving = plus(this.leaving, usage);
      evicted.push(container);
    }
    if (evicted.length > 0) this.elastic = this.elastic.filter((container) => !evicted.includes(container));
    this.free = minus(this.free, need);
    return evicted;
  }

  private admit(container: Container): void {
    const { group } = container.scheduling;
    const usage = usageOf(container);
    this.idle = minus(this.idle, usage);
    const spread = container.lock?.spread && this.offer.swarm;
    if (spread) this.spread.push(container);
    if (!group || (spread && !group.elastic)) {
      this.free = minus(this.free, usage);
      if (!willEnd(container)) this.eventually = minus(this.eventually, usage);
      // Waiting work then holds the room that was preempted for it, and not room on another host.
      if (!group && container.evicted) {
        this.evictable = plus(this.evictable, usage);
        this.leaving = plus(this.leaving, usage);
      }
      return;
    }
    const share = this.shareOf(group);
    if (!group.elastic) {
      const endless = share.endless || !willEnd(container);
      this.setShare(group.id, { ...this.grown(share, group, usage), endless });
      return;
    }
    if (!spread) this.setShare(group.id, share);
    this.free = minus(this.free, usage);
    this.evictable = plus(this.evictable, usage);
    if (container.stopping) this.leaving = plus(this.leaving, usage);
    else this.elastic.push(container);
  }

  private setShare(group: string, share: GroupShare): void {
    (this.groupShares ??= new Map()).set(group, share);
  }

  private shareOf(group: Membership | undefined): GroupShare {
    return (group && this.groupShares?.get(group.id)) ?? NO_SHARE;
  }

  private grown(share: GroupShare, group: Membership, usage: Resources): GroupShare {
    return withMember(share, group, usage, this.reservations);
  }
}
