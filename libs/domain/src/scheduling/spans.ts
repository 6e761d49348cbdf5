import type { Container } from '../containers/container';
import {
  combineResources,
  NO_RESOURCES,
  plusResources,
  RESOURCE_NAMES,
  type Resources,
} from '../containers/run-spec';
import type { Shape } from './lane';
import { fits, minus, type Room } from './room';
import { serves, swarmsAmong } from './suitability';

/** What each essential member of each group needs now. */
export type Crews = ReadonlyMap<string, Resources[]>;

/** Room for one member. */
export interface Berth {
  room: Room;
  resources: Resources;
}

/** A group that runs across a swarm. */
interface Span {
  swarm: string;
  /** The most that its members have been given room for, together. */
  reserve: Resources;
  placed: Resources[];
  /** Kept for members that have yet to start, or to start again. */
  berths: Berth[];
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

/** The members that are not placed, as far as `budget` goes: a group that is to grow has not got that room yet. */
export function unplacedMembers(crew: Resources[], placed: Resources[], budget: Resources): Resources[] {
  let total = placed.reduce(plusResources, NO_RESOURCES);
  return without(crew, placed).filter((resources) => {
    const withinBudget = fits(plusResources(total, resources), budget);
    if (withinBudget) total = plusResources(total, resources);
    return withinBudget;
  });
}

/** To its host, a member of such a group is a container like any other. */
export const alone = ({ group, ...shape }: Shape, resources = shape.resources): Shape => ({
  ...shape,
  resources,
  endless: shape.endless && !group?.elastic,
});

/** The largest first, each on the roomiest host that can still take it, so that few hosts are used. */
function pack(members: Resources[], rooms: Room[], measure: (room: Room) => Resources): Berth[] {
  const bins = rooms
    .map((room) => ({ room, left: measure(room) }))
    .sort((a, b) => b.left.vcpus - a.left.vcpus);
  return members.toSorted(largerFirst).flatMap((resources) => {
    const bin = bins.find(({ left }) => fits(resources, left));
    if (!bin) return [];
    bin.left = minus(bin.left, resources);
    return [{ room: bin.room, resources }];
  });
}

/** The groups that run across swarms, in one round of placement. With no swarm it costs nothing. */
export class Spans {
  private readonly spans = new Map<string, Span>();
  private readonly members: Room[];
  private readonly usable: Set<string>;

  constructor(
    rooms: Room[],
    private readonly crews: Crews,
  ) {
    this.members = rooms.filter(({ host }) => host.offer.swarm);
    this.usable = swarmsAmong(this.members.filter(({ host }) => !host.closed).map(({ host }) => host.offer));
    const shapes = new Map<string, Shape>();
    for (const room of this.members) for (const container of room.spread) this.note(container, room, shapes);

    for (const [id, shape] of shapes) {
      const span = this.spans.get(id) as Span;
      const missing = this.missing(id, span.reserve);
      if (missing.length > 0)
        this.keep(
          span,
          shape,
          pack(missing, this.roomsIn(span.swarm, shape), (room) => room.vacant),
        );
    }
  }

  has(group: string): boolean {
    return this.spans.has(group);
  }

  groups(): Iterable<string> {
    return this.spans.keys();
  }

  /** For each swarm across which a group can start, its hosts that take work. */
  usableSwarms(): Room[][] {
    return Array.from(this.usable, (swarm) =>
      this.members.filter(({ host }) => host.offer.swarm?.id === swarm && !host.closed),
    );
  }

  /** Where a group's elastic members may go. */
  roomsOf(group: string, shape: Shape): Room[] {
    return this.roomsIn(this.spans.get(group)?.swarm, shape);
  }

  /** Lets a group that starts in this room run across its swarm, if it is in one. Says whether it does. */
  begin(group: string, { host }: Room): boolean {
    const swarm = host.offer.swarm?.id;
    if (swarm !== undefined && this.usable.has(swarm) && !this.has(group))
      this.spans.set(group, { swarm, reserve: NO_RESOURCES, placed: [], berths: [] });
    return this.has(group);
  }

  /** The room that has been kept for this member, which is then its own. */
  claim({ group, resources }: Shape): Room | undefined {
    const span = group && this.spans.get(group.id);
    if (!span || !fits(group.reserve, span.reserve)) return undefined;
    const index = span.berths.findIndex((berth) => isSame(berth.resources, resources));
    if (index < 0) return undefined;
    span.placed.push(resources);
    return span.berths.splice(index, 1)[0]?.room;
  }

  /** Room, as `measure` counts it, for this member and all others that its group lacks: for all, or for none. */
  plan(group: string, shape: Shape, measure: (room: Room) => Resources): Berth[] | undefined {
    const span = this.spans.get(group);
    const swarms = span ? [span.swarm] : [...this.usable];
    if (swarms.length === 0) return undefined;
    const others = this.missing(group, shape.group?.reserve ?? NO_RESOURCES, shape.resources);
    const needed = without(
      [shape.resources, ...others],
      span?.berths.map(({ resources }) => resources) ?? [],
    );
    return swarms
      .map((swarm) => pack(needed, this.roomsIn(swarm, shape), measure))
      .find((berths) => berths.length === needed.length);
  }

  /** Takes the room of a plan. */
  reserve(group: string, shape: Shape, berths: Berth[]): void {
    if (berths[0]) this.begin(group, berths[0].room);
    const span = this.spans.get(group) as Span;
    span.reserve = most(span.reserve, shape.group?.reserve ?? NO_RESOURCES);
    this.keep(span, shape, berths);
  }

  private note({ scheduling, resources }: Container, { host }: Room, shapes: Map<string, Shape>): void {
    const { group } = scheduling;
    if (!group || !host.offer.swarm) return;
    const span = this.spans.get(group.id) ?? {
      swarm: host.offer.swarm.id,
      reserve: NO_RESOURCES,
      placed: [],
      berths: [],
    };
    this.spans.set(group.id, span);
    if (group.elastic) return;
    span.reserve = most(span.reserve, group.reserve);
    span.placed.push(resources);
    shapes.set(group.id, { ...scheduling, resources });
  }

  private keep(span: Span, shape: Shape, berths: Berth[]): void {
    for (const { room, resources } of berths) room.take(alone(shape, resources));
    span.berths.push(...berths);
  }

  private missing(group: string, budget: Resources, ...counted: Resources[]): Resources[] {
    const placed = [...(this.spans.get(group)?.placed ?? []), ...counted];
    return unplacedMembers(this.crews.get(group) ?? [], placed, budget);
  }

  private roomsIn(swarm: string | undefined, shape: Shape): Room[] {
    return this.members.filter(
      ({ host }) => host.offer.swarm?.id === swarm && !host.closed && serves(host.offer, shape),
    );
  }
}
