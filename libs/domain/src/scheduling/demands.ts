import { hasAbilities, type Ability } from '../containers/abilities';
import type { Feature } from '../containers/features';
import { combineResources, NO_RESOURCES, plusResources, type Resources } from '../containers/run-spec';
import type { Shape } from './bucket';
import { missingFeature, nodesOf } from './executor';
import type { Amounts } from './needs-tree';
import { hasAll } from './partitions';
import { fits, fitsAmounts, type HostState } from './host-state';
import { unplacedMembers } from './swarm-groups';

/**
 * What a waiting container needs while its group is not placed yet:
 * - `job`: it is in no group, and needs capacity on one host;
 * - `group`: it is an essential member, and its whole group needs capacity on one host;
 * - `swarm`: it is an essential member, and its group needs capacity across a swarm;
 * - `elastic`: its group has no essential members, and it needs capacity that is vacant.
 */
export type DemandKind = 'job' | 'group' | 'swarm' | 'elastic';

export interface Demand {
  kind: DemandKind;
  /** Vcpus, ram and gpus on one host. For `swarm`, the same three for the whole group follow. */
  needs: Amounts;
}

/** One kind of demand, for a machine that has all of these partitions, abilities and features. */
export interface Requirements {
  kind: DemandKind;
  partitions: string[];
  abilities?: Ability[];
  features?: Feature[];
  /** Whether it needs any. Such work is indexed apart, because most hosts have none. */
  gpus: boolean;
}

/** Packing allows each member a rounding error, so a sum over a swarm must allow for many. */
const SUM_TOLERANCE = 1e-6;

const amountsOf = ({ vcpus, ram, gpus }: Resources): Amounts => [vcpus, ram, gpus];

/** `reservation` and `members` are what the shape's group needs now, if that is known. */
export function demandsOf(
  { resources, group }: Shape,
  reservation?: Resources,
  members?: Resources[],
): Demand[] {
  const own = amountsOf(resources);
  if (!group) return [{ kind: 'job', needs: own }];
  if (group.elastic)
    return fits(reservation ?? NO_RESOURCES, NO_RESOURCES) ? [{ kind: 'elastic', needs: own }] : [];

  const reserve = combineResources(group.reserve, reservation ?? group.reserve, Math.min);
  const onOneHost: Demand = {
    kind: 'group',
    needs: amountsOf(combineResources(reserve, resources, Math.max)),
  };
  if (group.oneHost) return [onOneHost];
  const total = unplacedMembers(members ?? [], [resources], group.reserve).reduce(plusResources, resources);
  return [onOneHost, { kind: 'swarm', needs: [...own, ...amountsOf(total)] }];
}

/** The hosts that can still give capacity in a round. */
export interface Supply {
  /** The hosts that have capacity to give or to hold. */
  readonly open: HostState[];
  /** The hosts of each swarm across which a group can run. */
  readonly swarms: HostState[][];
}

/**
 * Whether a host that has what is required might meet a demand. If none might, none meets a larger demand for
 * the rest of the round either, because hosts only fill up.
 */
export function mightMeet(
  supply: Supply,
  { kind, partitions, abilities, features }: Requirements,
  needs: Amounts,
): boolean {
  if (kind === 'swarm') return supply.swarms.some((hosts) => mightSpread(hosts, partitions, needs));
  return supply.open.some((host) => {
    if (!fitsAmounts(needs, kind === 'elastic' ? host.vacant : host.eventually)) return false;
    const { offer } = host;
    if (!hasAbilities(offer, abilities) || missingFeature(offer, features)) return false;
    const nodes = nodesOf(offer);
    if (!nodes) return hasAll(offer.partitions, partitions);
    return (
      kind === 'job' &&
      nodes.some((node) => hasAll(node.partitions, partitions) && fitsAmounts(needs, node.capacity))
    );
  });
}

function mightSpread(hosts: HostState[], partitions: string[], needs: Amounts): boolean {
  let total = NO_RESOURCES;
  let memberFits = false;
  for (const { spare, eventually, offer } of hosts) {
    const most = combineResources(spare, eventually, (a, b) => Math.max(a, b, 0));
    total = plusResources(total, most);
    memberFits ||= fitsAmounts(needs, most) && hasAll(offer.partitions, partitions);
  }
  const tolerated = combineResources(total, total, (sum) => sum + (sum + 1) * SUM_TOLERANCE);
  return memberFits && fitsAmounts(needs.slice(3), tolerated);
}
