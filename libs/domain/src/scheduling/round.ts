import { NO_RESOURCES } from '../containers/run-spec';
import type { Supply } from './demands';
import type { Shape, Waiting } from './lane';
import { Ranking } from './ranking';
import { fits, Room, type Host, type Reservations } from './room';
import { alone, Spans, type Crews } from './spans';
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
  /** The waiting container that needs its room. */
  makesWayFor: string;
}

/** A lane, and how far along it this round has come. */
export interface Cursor {
  shape: Shape;
  waiting: Waiting[];
  next: number;
  ranking?: Ranking<Room>;
}

export const head = (cursor: Cursor): Waiting => cursor.waiting[cursor.next] as Waiting;

/** One round of placement: the room that is left, and what has been decided so far. */
export class Round implements Supply {
  readonly placements: Placement[] = [];
  readonly evictions: Eviction[] = [];
  open: Room[];
  readonly swarms: Room[][];
  private readonly homes = new Map<string, Room>();
  private readonly spans: Spans;
  /** Groups that hold room. One member holds it for all. */
  private readonly holding = new Set<string>();

  constructor(
    hosts: Iterable<Host>,
    private readonly reservations: Reservations,
    crews: Crews,
    private readonly limit: number,
  ) {
    const rooms = Array.from(hosts, (host) => new Room(host, reservations));
    for (const room of rooms) for (const group of room.groups.keys()) this.homes.set(group, room);
    this.spans = new Spans(rooms, crews);
    this.open = rooms.filter((room) => room.isOpen);
    this.swarms = this.spans.usableSwarms();
  }

  /** Whether nothing that waits for its turn can get or hold any more room. */
  get isOver(): boolean {
    return this.open.length === 0 || this.isFull;
  }

  /** The groups that are on a host or across a swarm. */
  placedGroups(): Set<string> {
    return new Set([...this.homes.keys(), ...this.spans.groups()]);
  }

  hasPlaced(group: string): boolean {
    return this.homes.has(group) || this.spans.has(group);
  }

  /** Members whose room is already their group's take nothing from anyone, and so wait for no turn. */
  fillReserves(cursors: Cursor[]): void {
    for (const cursor of cursors) {
      const { shape } = cursor;
      while (cursor.next >= 0 && !this.isFull && this.putInBerth(cursor));
      const home = shape.group && this.homes.get(shape.group.id);
      if (!home || home.host.closed) continue;
      while (
        cursor.next >= 0 &&
        !this.isFull &&
        fits(home.needOf(shape), NO_RESOURCES) &&
        home.fitsNow(shape)
      )
        this.put(cursor, home);
    }
  }

  /** Deals with the head of a lane, and says whether the rest of the lane has a chance. */
  placeOrHold(cursor: Cursor): boolean {
    const { shape } = cursor;
    const group = shape.group?.id;
    if (group !== undefined && this.holding.has(group)) return false;
    const maySpread =
      group !== undefined && !this.homes.has(group) && (this.spans.has(group) || !shape.group?.oneHost);
    if (maySpread && this.spreadOut(cursor, group)) return true;

    const roomiest = group === undefined ? this.rankingFor(cursor).best() : undefined;
    if (roomiest) return this.put(cursor, roomiest);

    const rooms = this.roomsFor(shape).filter((room) => room.fitsEventually(shape));
    const room =
      closest(shape, rooms, (each) => each.fitsNow(shape)) ??
      closest(shape, rooms, (each) => each.fitsOnceElasticGoes(shape)) ??
      closest(shape, rooms, () => true);
    if (!room) return maySpread && this.holdAcross(cursor, group);
    if (room.fitsNow(shape)) return this.put(cursor, room);

    this.hold(cursor, room, shape);
    if (shape.group) this.holding.add(shape.group.id);
    else cursor.next--;
    return !shape.group;
  }

  /** The same as `placeOrHold`, for elastic members, which hold no room. */
  placeInSpareRoom(cursor: Cursor): boolean {
    const { shape } = cursor;
    const id = shape.group?.id ?? '';
    const [home, spread] = [this.homes.has(id), this.spans.has(id)];
    // It must not tie its group to a host that may have no room for the essential members.
    if (!home && !spread && !fits(this.reservations.get(id) ?? NO_RESOURCES, NO_RESOURCES)) return false;
    const rooms = spread ? this.spans.roomsOf(id, shape) : this.roomsFor(shape);
    const room = closest(shape, rooms, (each) => each.fitsNow(shape));
    if (!room) return false;
    if (!spread && (home || shape.group?.oneHost || !this.spans.begin(id, room)))
      return this.put(cursor, room);
    room.take(alone(shape));
    return this.record(cursor, room, true);
  }

  /** The hosts on which a lane's containers fit now. Within a round, rooms only fill. */
  private rankingFor(cursor: Cursor): Ranking<Room> {
    const { shape } = cursor;
    return (cursor.ranking ??= new Ranking(this.roomsFor(shape), (room) =>
      room.isOpen && room.fitsNow(shape) && room.fitsEventually(shape) ? room.shortfall(shape) : Infinity,
    ));
  }

  private putInBerth(cursor: Cursor): boolean {
    const room = this.spans.claim(cursor.shape);
    return room !== undefined && this.record(cursor, room, true);
  }

  private spreadOut(cursor: Cursor, group: string): boolean {
    if (this.putInBerth(cursor)) return true;
    const berths = this.spans.plan(group, cursor.shape, (room) => room.vacant);
    if (!berths) return false;
    this.spans.reserve(group, cursor.shape, berths);
    for (const { room } of berths) this.closeIfFull(room);
    return this.putInBerth(cursor);
  }

  private holdAcross(cursor: Cursor, group: string): false {
    const { shape } = cursor;
    const berths =
      this.spans.plan(group, shape, (room) => room.spare) ??
      this.spans.plan(group, shape, (room) => room.eventually);
    for (const { room, resources } of berths ?? []) this.hold(cursor, room, alone(shape, resources));
    if (berths) this.holding.add(group);
    return false;
  }

  private hold(cursor: Cursor, room: Room, shape: Shape): void {
    for (const { uuid } of room.hold(shape))
      this.evictions.push({ container: uuid, makesWayFor: head(cursor).uuid });
    this.closeIfFull(room);
  }

  private get isFull(): boolean {
    return this.placements.length >= this.limit;
  }

  /** The hosts that could take it by themselves. */
  private roomsFor(shape: Shape): Room[] {
    if (shape.group && this.spans.has(shape.group.id)) return [];
    const home = shape.group && this.homes.get(shape.group.id);
    return this.open.filter((room) => (home ? room === home : serves(room.host.offer, shape)));
  }

  private put(cursor: Cursor, room: Room): true {
    room.take(cursor.shape);
    if (cursor.shape.group) this.homes.set(cursor.shape.group.id, room);
    return this.record(cursor, room);
  }

  private record(cursor: Cursor, room: Room, spread?: true): true {
    this.placements.push({
      container: head(cursor).uuid,
      executor: room.host.uuid,
      ...(spread && { spread }),
    });
    cursor.next--;
    this.closeIfFull(room);
    return true;
  }

  private closeIfFull(room: Room): void {
    if (!room.isOpen) this.open = this.open.filter((other) => other !== room);
  }
}

function closest(shape: Shape, rooms: Room[], suits: (room: Room) => boolean): Room | undefined {
  let best: Room | undefined;
  let least = Infinity;
  for (const room of rooms) {
    const missing = suits(room) ? room.shortfall(shape) : Infinity;
    if (missing < least) [best, least] = [room, missing];
  }
  return best;
}
