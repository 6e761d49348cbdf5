import type { Container } from '../containers/container';
import { NO_RESOURCES, plusResources, RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import { millisecondsOf } from '../values/time';
import { fits } from './host-state';

export interface Victim {
  container: Container;
  /** The work that stopping it throws away: its time so far, by its dominant share of the cluster. */
  loss: number;
}

export const lossOf = (victims: Victim[]): number => victims.reduce((sum, { loss }) => sum + loss, 0);

export const roomWithout = (victims: Victim[], room: Resources): Resources =>
  victims.reduce((sum, { container }) => plusResources(sum, container.resources), room);

/** The containers as possible victims, the least loss first. One that has not started loses nothing. */
export function rankVictims(
  containers: Container[],
  shareOf: (amount: Resources) => number,
  now: number,
): Victim[] {
  return containers
    .map((container) => {
      const ranFor = container.startedAt ? Math.max(now - millisecondsOf(container.startedAt), 0) : 0;
      return { container, loss: ranFor * shareOf(container.resources) };
    })
    .sort((a, b) => a.loss - b.loss || b.container.createdPosition - a.container.createdPosition);
}

/**
 * The victims on one host that make `room` enough for `need` at a small loss, or undefined if there are none. The
 * least loss is a knapsack problem. So this takes the better of two choices: the cheapest victims until there is
 * room, less any that turn out to be needless; and the cheapest victim that is enough alone.
 */
export function chooseVictims(
  ranked: Victim[],
  room: Resources,
  need: Resources,
  isAllowed: (victim: Victim, chosen: Victim[]) => boolean,
): Victim[] | undefined {
  const areEnough = (victims: Victim[]): boolean => fits(need, roomWithout(victims, room));
  let several: Victim[] = [];
  for (const victim of ranked) {
    const available = roomWithout(several, room);
    const lacking = RESOURCE_NAMES.filter(
      (name) => !fits({ ...NO_RESOURCES, [name]: need[name] }, available),
    );
    if (lacking.length === 0) break;
    if (lacking.some((name) => victim.container.resources[name] > 0) && isAllowed(victim, several))
      several.push(victim);
  }
  for (const victim of several.toReversed()) {
    const others = several.filter((each) => each !== victim);
    if (areEnough(others)) several = others;
  }
  const single = ranked.find((victim) => areEnough([victim]) && isAllowed(victim, []));
  if (!areEnough(several)) return single && [single];
  return single && single.loss < lossOf(several) ? [single] : several;
}
