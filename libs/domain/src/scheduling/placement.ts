import type { Queue } from './queue';
import type { Host, Reservations } from './host-state';
import { Round, type Eviction, type Placement } from './round';
import type { MemberNeeds } from './swarm-groups';
import { QueueScan } from './queue-scan';

export { whyUnplaceable } from './suitability';
export { HostState, usageOf, type Host, type Reservations } from './host-state';
export type { Eviction, Placement } from './round';

export interface Schedule {
  placements: Placement[];
  evictions: Eviction[];
}

export interface Options {
  /** The most placements to make. */
  limit?: number;
  /** Give the same two `WatchedMap`s in each round, or a round's cost follows the number of waiting groups. */
  reservations?: Reservations;
  memberNeeds?: MemberNeeds;
}

/**
 * Goes through the queue in order. A container that fits goes to the host with the most free capacity. A
 * container that does not fit holds capacity on the host that is closest to having enough, so that smaller
 * containers cannot starve it, and elastic containers there are evicted if that is enough. A container that
 * would not fit even after running work ends stays queued, and does not hold up others.
 *
 * A group's first member needs capacity for the whole group, on one host or across one swarm, and the other
 * members then use that reservation. Elastic members get what is left over.
 */
export function schedule(
  { index }: Queue,
  hosts: Iterable<Host>,
  { limit = Infinity, reservations = new Map(), memberNeeds = new Map() }: Options = {},
): Schedule {
  const all = [...hosts];
  index.followOffers(all.map(({ offer }) => offer));
  index.followGroups(reservations, memberNeeds);
  const round = new Round(all, reservations, memberNeeds, limit);
  const scan = new QueueScan(index, round);
  round.fillReserves(scan.ofPlacedGroups('regular'));
  scan.serve('regular', (cursor) => round.placeOrHold(cursor));
  round.fillReserves(scan.ofPlacedGroups('regular'));
  scan.serve('elastic', (cursor) => round.placeInSpareRoom(cursor));
  return { placements: round.placements, evictions: round.evictions };
}

export const place = (queue: Queue, hosts: Iterable<Host>, limit = Infinity): Placement[] =>
  schedule(queue, hosts, { limit }).placements;
