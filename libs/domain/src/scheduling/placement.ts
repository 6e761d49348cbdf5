import type { Queue } from './queue';
import type { Host, Reservations } from './host-state';
import { Round, type Eviction, type Hold, type Placement } from './round';
import type { MemberNeeds } from './swarm-groups';
import { QueueScan } from './queue-scan';
import { Cursors } from './cursors';
import { inQueueOrder, type Sharing } from './sharing';

export { whyUnplaceable } from './suitability';
export { HostState, usageOf, type Host, type Reservations } from './host-state';
export type { Eviction, Hold, Placement } from './round';

export interface Schedule {
  placements: Placement[];
  evictions: Eviction[];
  holds: Hold[];
}

export interface Options {
  /** The most placements to make. */
  limit?: number;
  /** Give the same two `WatchedMap`s in each round, or a round's cost follows the number of waiting groups. */
  reservations?: Reservations;
  memberNeeds?: MemberNeeds;
}

const NO_GROUPS = new Map<string, never>();

/**
 * Goes through the queue in order of turns. A container that fits goes to the host with the most free capacity. A
 * container that does not fit holds capacity on the host that is closest to having enough, so that smaller
 * containers cannot starve it, and elastic containers there are evicted if that is enough. A container that
 * would not fit even after running work ends stays queued, and does not hold up others.
 *
 * A group's first member needs capacity for the whole group, on one host or across one swarm, and the other
 * members then use that reservation. Elastic members get what is left over.
 */
export function runRound({ index }: Queue, hosts: Host[], sharing: Sharing, options: Options): Schedule {
  const { limit = Infinity, reservations = NO_GROUPS, memberNeeds = NO_GROUPS } = options;
  const round = new Round(hosts, reservations, memberNeeds, limit);
  const cursors = new Cursors(round, sharing);
  const regular = new QueueScan(index, round, sharing, cursors, 'regular');
  regular.fillReserves();
  regular.serve((cursor) => round.placeOrHold(cursor));
  regular.fillReserves();
  new QueueScan(index, round, sharing, cursors, 'elastic').serve((cursor) => round.placeInSpareRoom(cursor));
  const { placements, evictions, holds } = round;
  return { placements, evictions, holds };
}

/** Brings the queue's index up to date with what hosts offer and what groups need. Call it before each round. */
export function followCluster({ index }: Queue, hosts: Host[], options: Options): void {
  const { reservations = NO_GROUPS, memberNeeds = NO_GROUPS } = options;
  index.followOffers(hosts.map(({ offer }) => offer));
  index.followGroups(reservations, memberNeeds);
}

/** Plans a round in queue order, with no regard to users. */
export function schedule(queue: Queue, given: Iterable<Host>, options: Options = {}): Schedule {
  const hosts = [...given];
  followCluster(queue, hosts, options);
  return runRound(queue, hosts, inQueueOrder(queue.index), options);
}

export const place = (queue: Queue, hosts: Iterable<Host>, limit = Infinity): Placement[] =>
  schedule(queue, hosts, { limit }).placements;
