import type { Container } from '../containers/container';
import { NO_RESOURCES, RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import type { Offer } from './executor';
import { byTurn, type Queue, type Shape, type Waiting } from './queue';

export interface Host {
  uuid: string;
  offer: Offer;
  /** What it has locked or is running. */
  holdings: Iterable<Container>;
}

export interface Placement {
  container: string;
  executor: string;
}

interface Room {
  host: Host;
  free: Resources;
  /** What will be free once the work that is sure to end has ended. */
  eventually: Resources;
}

/** Sums of fractional CPUs are not exact. */
const EPSILON = 1e-9;

const minus = (a: Resources, b: Resources): Resources => ({
  vcpus: a.vcpus - b.vcpus,
  ram: a.ram - b.ram,
  gpus: a.gpus - b.gpus,
});

const fits = (need: Resources, room: Resources): boolean =>
  RESOURCE_NAMES.every((name) => need[name] <= Math.max(room[name], 0) + EPSILON);

const isOpen = ({ free }: Room): boolean => free.vcpus > EPSILON && free.ram > 0;

const serves = ({ partitions }: Offer, shape: Shape): boolean =>
  shape.partitions.length === 0 || shape.partitions.some((name) => partitions.includes(name));

/** What a container takes of its host. One that waits for its children needs no CPU. */
export const usageOf = ({ resources, children }: Container): Resources =>
  children.length > 0 ? { ...resources, vcpus: 0 } : resources;

/** Whether it ends without anything that is still queued having to run first. */
const willEnd = (container: Container): boolean => container.children.length === 0;

function roomOn(host: Host): Room {
  let [free, eventually] = [host.offer.capacity, host.offer.capacity];
  for (const container of host.holdings) {
    free = minus(free, usageOf(container));
    eventually = minus(eventually, willEnd(container) ? NO_RESOURCES : usageOf(container));
  }
  return { host, free, eventually };
}

/** The largest share of any of the host's resources that would be missing: negative when it fits. */
function shortfall(need: Resources, { host, free }: Room): number {
  const shares = RESOURCE_NAMES.filter((name) => need[name] > 0).map(
    (name) => (need[name] - free[name]) / host.offer.capacity[name],
  );
  return Math.max(...shares);
}

/**
 * Goes through the queue in turn. A container that fits goes to the roomiest host. One that does not
 * holds its room on the host that is closest to having it, so that smaller ones cannot starve it.
 * One that would not fit even after running work ends holds nothing, and blocks nothing.
 */
export function place(queue: Queue, hosts: Iterable<Host>, limit = Infinity): Placement[] {
  let rooms = Array.from(hosts, roomOn).filter(isOpen);
  const placements: Placement[] = [];
  const cursors = Array.from(queue.lanes(), (lane) => ({ ...lane, next: lane.waiting.length - 1 }));
  const head = (cursor: (typeof cursors)[number]): Waiting => cursor.waiting[cursor.next] as Waiting;

  while (rooms.length > 0 && cursors.length > 0 && placements.length < limit) {
    // Nearly sorted after the first round, which makes this linear.
    cursors.sort((a, b) => byTurn(head(b), head(a)));
    const cursor = cursors.at(-1) as (typeof cursors)[number];
    const need = cursor.shape.resources;
    const room = closest(
      need,
      rooms.filter(({ host, eventually }) => serves(host.offer, cursor.shape) && fits(need, eventually)),
    );
    if (room) {
      if (fits(need, room.free)) placements.push({ container: head(cursor).uuid, executor: room.host.uuid });
      room.free = minus(room.free, need);
      if (!isOpen(room)) rooms = rooms.filter(isOpen);
    }
    if (!room || --cursor.next < 0) cursors.pop();
  }
  return placements;
}

function closest(need: Resources, rooms: Room[]): Room | undefined {
  let best: Room | undefined;
  let least = Infinity;
  for (const room of rooms) {
    const missing = shortfall(need, room);
    if (missing < least) [best, least] = [room, missing];
  }
  return best;
}

/** Why no executor could run this shape even when idle, or undefined if one could. */
export function whyUnplaceable(shape: Shape, offers: Offer[]): string | undefined {
  if (offers.length === 0) return 'no executor is connected';
  const serving = offers.filter((offer) => serves(offer, shape));
  if (serving.length === 0) return `no executor serves the partition ${shape.partitions.join(' or ')}`;
  if (serving.some(({ capacity }) => fits(shape.resources, capacity))) return undefined;
  for (const name of RESOURCE_NAMES) {
    const most = Math.max(...serving.map(({ capacity }) => capacity[name]));
    if (shape.resources[name] > most)
      return `it needs ${shape.resources[name]} for ${name}, and no executor has more than ${most}`;
  }
  return 'no single executor has the vcpus, ram and gpus that it needs together';
}
