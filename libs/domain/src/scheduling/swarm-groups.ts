import type { Container } from '../containers/container';
import {
  combineResources,
  NO_RESOURCES,
  plusResources,
  RESOURCE_NAMES,
  type Resources,
} from '../containers/run-spec';
import type { Shape } from './bucket';
import { fits, minus, type HostState } from './host-state';
import { serves, swarmsAmong } from './suitability';

/** What each essential member of each group needs now. */
export type MemberNeeds = ReadonlyMap<string, Resources[]>;

/** Capacity on one host, reserved for one member. */
export interface MemberSlot {
  host: HostState;
  resources: Resources;
}

/** A group that runs across a swarm. */
interface SwarmGroup {
  swarm: string;
  /** The most that its members have been given capacity for, together. */
  reserve: Resources;
  placed: Resources[];
  /** Kept for members that have yet to start, or to start again. */
  slots: MemberSlot[];
}

const isSame = (a: Resources, b: Resources): boolean => RESOURCE_NAMES.every((name) => a[name] === b[name]);
const largerFirst = (a: Resources, b: Resources): number =>
  b.gpus - a.gpus || b.vcpus - a.vcpus || b.ram - a.ram;
const most = (a: Resources, b: Resources): Resources => combineResources(a, b, Math.max);

/** `all`, less one for each of `some`. */
function without(all: Resources[], some: Resources[]): Resources[] {
  const rest = [...all];
  for (const one of some) {
    const index = rest.findIndex((each) => isSame(each, one));
    if (index >= 0) rest.splice(index, 1);
  }
  return rest;
}

/**
 * The members that are not placed, as far as `budget` goes: a growing group has no reservation for the rest
 * yet.
 */
export function unplacedMembers(members: Resources[], placed: Resources[], budget: Resources): Resources[] {
  let total = placed.reduce(plusResources, NO_RESOURCES);
  return without(members, placed).filter((resources) => {
    const withinBudget = fits(plusResources(total, resources), budget);
    if (withinBudget) total = plusResources(total, resources);
    return withinBudget;
  });
}

/** To its host, a member of such a group is a container like any other. */
export const asUngrouped = ({ group, ...shape }: Shape, resources = shape.resources): Shape => ({
  ...shape,
  resources,
  endless: shape.endless && !group?.elastic,
});

/**
 * First-fit decreasing: the largest member first, on the freest host that can still take it, so that few
 * hosts are used.
 */
function pack(
  members: Resources[],
  hosts: HostState[],
  measure: (host: HostState) => Resources,
): MemberSlot[] {
  const bins = hosts
    .map((host) => ({ host, left: measure(host) }))
    .sort((a, b) => b.left.vcpus - a.left.vcpus);
  return members.toSorted(largerFirst).flatMap((resources) => {
    const bin = bins.find(({ left }) => fits(resources, left));
    if (!bin) return [];
    bin.left = minus(bin.left, resources);
    return [{ host: bin.host, resources }];
  });
}

/** The groups that run across swarms, during one round of placement. With no swarm this costs nothing. */
export class SwarmGroups {
  private readonly swarmGroups = new Map<string, SwarmGroup>();
  private readonly members: HostState[];
  private readonly usable: Set<string>;

  constructor(
    hosts: HostState[],
    private readonly memberNeeds: MemberNeeds,
  ) {
    this.members = hosts.filter((host) => host.offer.swarm);
    this.usable = swarmsAmong(this.members.filter((host) => !host.closed).map((host) => host.offer));
    const shapes = new Map<string, Shape>();
    for (const host of this.members) for (const container of host.spread) this.note(container, host, shapes);

    for (const [id, shape] of shapes) {
      const swarmGroup = this.swarmGroups.get(id) as SwarmGroup;
      const missing = this.missing(id, swarmGroup.reserve);
      if (missing.length > 0)
        this.keep(
          swarmGroup,
          shape,
          pack(missing, this.hostsIn(swarmGroup.swarm, shape), (host) => host.vacant),
        );
    }
  }

  has(group: string): boolean {
    return this.swarmGroups.has(group);
  }

  groups(): Iterable<string> {
    return this.swarmGroups.keys();
  }

  /** For each swarm across which a group can start, its hosts that take work. */
  usableSwarms(): HostState[][] {
    return Array.from(this.usable, (swarm) =>
      this.members.filter((host) => host.offer.swarm?.id === swarm && !host.closed),
    );
  }

  /** Where a group's elastic members may go. */
  hostsOf(group: string, shape: Shape): HostState[] {
    return this.hostsIn(this.swarmGroups.get(group)?.swarm, shape);
  }

  /**
   * Lets a group that starts on this host run across the host's swarm, if it has one. Returns whether the
   * group does.
   */
  begin(group: string, host: HostState): boolean {
    const swarm = host.offer.swarm?.id;
    if (swarm !== undefined && this.usable.has(swarm) && !this.has(group))
      this.swarmGroups.set(group, { swarm, reserve: NO_RESOURCES, placed: [], slots: [] });
    return this.has(group);
  }

  /** Takes a slot that was reserved for a member like this one, and returns the slot's host. */
  claim({ group, resources }: Shape): HostState | undefined {
    const swarmGroup = group && this.swarmGroups.get(group.id);
    if (!swarmGroup || !fits(group.reserve, swarmGroup.reserve)) return undefined;
    const index = swarmGroup.slots.findIndex((slot) => isSame(slot.resources, resources));
    if (index < 0) return undefined;
    swarmGroup.placed.push(resources);
    return swarmGroup.slots.splice(index, 1)[0]?.host;
  }

  /**
   * Finds slots, in the capacity that `measure` counts, for this member and all others that its group lacks,
   * or for none.
   */
  plan(group: string, shape: Shape, measure: (host: HostState) => Resources): MemberSlot[] | undefined {
    const swarmGroup = this.swarmGroups.get(group);
    const swarms = swarmGroup ? [swarmGroup.swarm] : [...this.usable];
    if (swarms.length === 0) return undefined;
    const others = this.missing(group, shape.group?.reserve ?? NO_RESOURCES, shape.resources);
    const needed = without(
      [shape.resources, ...others],
      swarmGroup?.slots.map(({ resources }) => resources) ?? [],
    );
    return swarms
      .map((swarm) => pack(needed, this.hostsIn(swarm, shape), measure))
      .find((slots) => slots.length === needed.length);
  }

  /** Reserves the slots that `plan` found. */
  reserve(group: string, shape: Shape, slots: MemberSlot[]): void {
    if (slots[0]) this.begin(group, slots[0].host);
    const swarmGroup = this.swarmGroups.get(group) as SwarmGroup;
    swarmGroup.reserve = most(swarmGroup.reserve, shape.group?.reserve ?? NO_RESOURCES);
    this.keep(swarmGroup, shape, slots);
  }

  private note({ scheduling, resources }: Container, host: HostState, shapes: Map<string, Shape>): void {
    const { group } = scheduling;
    if (!group || !host.offer.swarm) return;
    const swarmGroup = this.swarmGroups.get(group.id) ?? {
      swarm: host.offer.swarm.id,
      reserve: NO_RESOURCES,
      placed: [],
      slots: [],
    };
    this.swarmGroups.set(group.id, swarmGroup);
    if (group.elastic) return;
    swarmGroup.reserve = most(swarmGroup.reserve, group.reserve);
    swarmGroup.placed.push(resources);
    shapes.set(group.id, { ...scheduling, resources });
  }

  private keep(swarmGroup: SwarmGroup, shape: Shape, slots: MemberSlot[]): void {
    for (const { host, resources } of slots) host.take(asUngrouped(shape, resources));
    swarmGroup.slots.push(...slots);
  }

  private missing(group: string, budget: Resources, ...counted: Resources[]): Resources[] {
    const placed = [...(this.swarmGroups.get(group)?.placed ?? []), ...counted];
    return unplacedMembers(this.memberNeeds.get(group) ?? [], placed, budget);
  }

  private hostsIn(swarm: string | undefined, shape: Shape): HostState[] {
    return this.members.filter(
      (host) => host.offer.swarm?.id === swarm && !host.closed && serves(host.offer, shape),
    );
  }
}
