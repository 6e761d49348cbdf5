import type { Container } from '../containers/container';
import { isPreemptible } from '../containers/preemptible';
import { countOf } from '../containers/request-set';
import { plusResources, type Resources } from '../containers/run-spec';
import type { Bucket, Shape } from './bucket';
import { fits, HostState, minus, type Host, type Reservations } from './host-state';
import type { Schedule } from './placement';
import type { SchedulingOrder } from './policy';
import { PreemptionRights, type Preemptor } from './preemption-rights';
import { chooseVictims, lossOf, rankVictims, roomWithout, type Victim } from './preemption-victims';
import type { Queue } from './queue';
import type { Eviction } from './round';
import type { Shares } from './shares';
import { serves } from './suitability';

/** Bounds the cost of a round. Recording its evictions starts another round, which goes on. */
const MAX_EVICTIONS = 32;

export interface PlannedRound extends Schedule {
  /** The user on whose turn each container got room, in the order of turns. */
  turns: Map<string, string>;
}

export interface PreemptionContext {
  order: SchedulingOrder;
  queue: Queue;
  shares: Shares;
  /** In milliseconds. */
  now: number;
  reservations?: Reservations;
  /** Plans the same round for other hosts. */
  planFor(hosts: Host[]): PlannedRound;
}

/** What a host could give to waiting work. */
interface Supply {
  host: Host;
  /** What is free, or will be once the containers that are stopping have ended. */
  room: Resources;
  victims: Victim[];
}

const isLeaving = ({ stopping, scheduling, children }: Container): boolean =>
  stopping && !scheduling.group && countOf(children) === 0;
const mayBeStopped = (container: Container): boolean => !container.stopping && isPreemptible(container);

/**
 * Chooses the preemptible containers to stop, after a round that could place nothing.
 *
 * A trial round, on hosts without those containers, shows which waiting containers could start and in what order.
 * So preemption follows the same turns and limits as placement, and stops nothing for a container that would not get
 * the room. Each of those containers then takes the host on which it costs the least lost work.
 */
export function preempt(given: Host[], context: PreemptionContext): Eviction[] {
  const hosts = given.filter(({ closed }) => !closed);
  if (!hosts.some(({ holdings }) => [...holdings].some(mayBeStopped))) return [];
  const { holds, turns } = context.planFor(
    given.map((host) => ({
      ...host,
      holdings: [...host.holdings].filter((container) => !isLeaving(container) && !mayBeStopped(container)),
    })),
  );
  const rights = new PreemptionRights(context.order, context.shares);
  for (const container of given.flatMap(({ holdings }) => [...holdings]).filter(isLeaving))
    rights.noteStop(container);
  let supplies = hosts.map((host) => supplyOf(host, context));
  const held = new Set(holds.map(({ container }) => container));
  const evictions: Eviction[] = [];

  for (const [container, user] of turns) {
    if (supplies.length === 0 || evictions.length >= MAX_EVICTIONS) break;
    const { shape, preemptor } = waitingOn(user, container, context.queue);
    const choice =
      held.has(container) || shape.group ? undefined : cheapest(supplies, shape, preemptor, rights);
    if (!choice) {
      // Room that later containers freed on these hosts would be held for this one.
      const hostsHeld = holds.filter((hold) => hold.container === container).map(({ executor }) => executor);
      const isTaken = ({ host }: Supply): boolean =>
        hostsHeld.length > 0 ? hostsHeld.includes(host.uuid) : serves(host.offer, shape);
      supplies = supplies.filter((supply) => !isTaken(supply));
      continue;
    }
    const { supply, victims } = choice;
    supply.room = minus(roomWithout(victims, supply.room), shape.resources);
    supply.victims = supply.victims.filter((victim) => !victims.includes(victim));
    rights.noteStart(preemptor);
    for (const victim of victims) {
      rights.noteStop(victim.container);
      evictions.push({ container: victim.container.uuid, makesWayFor: container });
    }
  }
  return evictions;
}

function supplyOf(host: Host, { shares, now, reservations = new Map() }: PreemptionContext): Supply {
  const holdings = [...host.holdings];
  const leaving = holdings.filter(isLeaving).map(({ resources }) => resources);
  return {
    host,
    room: leaving.reduce(plusResources, new HostState(host, reservations).vacant),
    victims: rankVictims(holdings.filter(mayBeStopped), (amount) => shares.dominant(amount), now),
  };
}

function waitingOn(user: string, container: string, queue: Queue): { shape: Shape; preemptor: Preemptor } {
  const { shape, waiting } = queue.bucketsWith(container).find(({ owner }) => owner.user === user) as Bucket;
  const priority = waiting.findLast(({ uuid }) => uuid === container)?.priority ?? 0;
  return { shape, preemptor: { container, user, priority, resources: shape.resources } };
}

function cheapest(
  supplies: Supply[],
  shape: Shape,
  preemptor: Preemptor,
  rights: PreemptionRights,
): { supply: Supply; victims: Victim[] } | undefined {
  const suitable = supplies.filter(({ host }) => serves(host.offer, shape));
  const beingFreed = suitable.find(({ room }) => fits(shape.resources, room));
  if (beingFreed) return { supply: beingFreed, victims: [] };

  const isAllowed = (victim: Victim, chosen: Victim[]): boolean =>
    rights.allows(
      preemptor,
      victim.container,
      chosen.map(({ container }) => container),
    );
  let best: { supply: Supply; victims: Victim[] } | undefined;
  for (const supply of suitable) {
    const victims = chooseVictims(supply.victims, supply.room, shape.resources, isAllowed);
    if (victims && (!best || lossOf(victims) < lossOf(best.victims))) best = { supply, victims };
  }
  return best;
}
