import type { Queue } from './queue';
import type { Host, Reservations } from './room';
import { Round, type Eviction, type Placement } from './round';
import type { Crews } from './spans';
import { Turns } from './turns';

export { whyUnplaceable } from './suitability';
export { Room, usageOf, type Host, type Reservations } from './room';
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
  crews?: Crews;
}

/**
 * Goes through the queue in turn. A container that fits goes to the roomiest host. One that does not
 * holds its room on the host that is closest to having it, so that smaller ones cannot starve it, and
 * elastic containers there give way if that is enough. One that would not fit even after running work
 * ends holds nothing, and blocks nothing.
 *
 * A group's first member needs room for the whole group, and the others follow it into that room, which is
 * on one host or across one swarm. Elastic members get what is left over.
 */
export function schedule(
  { index }: Queue,
  hosts: Iterable<Host>,
  { limit = Infinity, reservations = new Map(), crews = new Map() }: Options = {},
): Schedule {
  const all = [...hosts];
  index.followOffers(all.map(({ offer }) => offer));
  index.followGroups(reservations, crews);
  const round = new Round(all, reservations, crews, limit);
  const turns = new Turns(index, round);
  round.fillReserves(turns.ofPlacedGroups('firm'));
  turns.serve('firm', (cursor) => round.placeOrHold(cursor));
  round.fillReserves(turns.ofPlacedGroups('firm'));
  turns.serve('elastic', (cursor) => round.placeInSpareRoom(cursor));
  return { placements: round.placements, evictions: round.evictions };
}

export const place = (queue: Queue, hosts: Iterable<Host>, limit = Infinity): Placement[] =>
  schedule(queue, hosts, { limit }).placements;
