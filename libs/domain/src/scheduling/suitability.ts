import { hasAbilities } from '../containers/abilities';
import type { Feature } from '../containers/features';
import {
  combineResources,
  NO_RESOURCES,
  plusResources,
  RESOURCE_NAMES,
  type Resources,
} from '../containers/run-spec';
import { missingFeature, nodesOf, type Machine, type Offer } from './executor';
import type { Shape } from './bucket';
import { fits } from './host-state';

/** Each completes "only Kubernetes could run it, and". */
const WITHOUT_FEATURE: Record<Feature, string> = {
  api: 'a pod cannot have API: true',
  keep: 'a pod cannot have a keep mount',
  'local-image': 'no registry has its image, or pull is never',
  isolation:
    'that cluster has not been shown to keep a job off the network, so it runs only jobs that ask for the internet',
};

const inPartitions = ({ partitions }: Machine, shape: Shape): boolean =>
  (shape.partitions.length === 0 || shape.partitions.some((name) => partitions.includes(name))) &&
  (shape.requiredPartitions ?? []).every((name) => partitions.includes(name));

/** Whether an executor takes this kind of work, however busy it is. A cluster takes what one node can hold, and no application. */
export function serves(offer: Offer, shape: Shape): boolean {
  if (!hasAbilities(offer, shape.abilities) || missingFeature(offer, shape.features)) return false;
  const nodes = nodesOf(offer);
  if (!nodes) return inPartitions(offer, shape);
  return (
    !shape.group && nodes.some((node) => inPartitions(node, shape) && fits(shape.resources, node.capacity))
  );
}

/** The swarms across which an application can run: each has a manager, and another executor. */
export function swarmsAmong(offers: Offer[]): Set<string> {
  const members = offers.flatMap(({ swarm }) => swarm ?? []);
  const sizes = new Map<string, number>();
  for (const { id } of members) sizes.set(id, (sizes.get(id) ?? 0) + 1);
  return new Set(
    members.filter(({ id, manager }) => manager && (sizes.get(id) ?? 0) > 1).map(({ id }) => id),
  );
}

function machinesOf(offer: Offer, shape: Shape): Machine[] {
  const nodes = nodesOf(offer);
  if (!nodes) return [offer];
  const capped = (capacity: Resources): Resources => combineResources(capacity, offer.capacity, Math.min);
  return shape.group ? [] : nodes.map((node) => ({ ...node, capacity: capped(node.capacity) }));
}

/** Why no executor could run this shape even when idle, or undefined if one could. */
export function whyUnplaceable(
  shape: Shape,
  offers: Offer[],
  who = shape.group ? 'its application' : 'it',
): string | undefined {
  const reason = whyNoneHasRoom(shape, offers, who);
  if (reason) return reason;
  const hasRoom = (some: Offer[]): boolean => whyNoneHasRoom(shape, some, who) === undefined;
  const able = offers.filter((offer) => hasAbilities(offer, shape.abilities));
  if (shape.abilities && !hasRoom(able))
    return `${who} sets ${shape.abilities.join(' and ')}, and every executor that could run it is too old for that`;
  if (hasRoom(able.filter((offer) => !missingFeature(offer, shape.features)))) return undefined;
  const [missing] = able.flatMap(
    (offer) => (hasRoom([offer]) && missingFeature(offer, shape.features)) || [],
  );
  return missing && `only Kubernetes could run ${who}, and ${WITHOUT_FEATURE[missing]}`;
}

/** For offers that are all of clusters. */
function whyNoApplications(offers: Offer[]): string {
  const [first, second] = new Set(offers.map(({ slurm }) => (slurm ? 'Slurm' : 'Kubernetes')).sort());
  return second
    ? `only ${first} and ${second} are connected, and they run no applications`
    : `only ${first} is connected, and it runs no applications`;
}

function whyNoneHasRoom(shape: Shape, offers: Offer[], who: string): string | undefined {
  if (offers.length === 0) return 'no executor is connected';
  const machines = offers.flatMap((offer) => machinesOf(offer, shape));
  if (machines.length === 0 && shape.group) return whyNoApplications(offers);
  if (machines.length === 0 && offers.every(({ kubernetes }) => kubernetes))
    return 'Kubernetes has no node that is ready for jobs';
  const serving = machines.filter((machine) => inPartitions(machine, shape)).map(({ capacity }) => capacity);
  if (serving.length === 0) {
    const wanted = [shape.partitions.join(' or '), ...(shape.requiredPartitions ?? [])].filter(Boolean);
    return `no executor serves the partition ${wanted.join(' and ')}`;
  }
  const need = combineResources(shape.resources, shape.group?.reserve ?? NO_RESOURCES, Math.max);
  if (serving.some((capacity) => fits(need, capacity))) return undefined;
  for (const id of shape.group && !shape.group.oneHost ? swarmsAmong(offers) : []) {
    const hosts = offers
      .filter((offer) => offer.swarm?.id === id && serves(offer, shape))
      .map(({ capacity }) => capacity);
    if (
      fits(need, hosts.reduce(plusResources, NO_RESOURCES)) &&
      hosts.some((host) => fits(shape.resources, host))
    )
      return undefined;
  }

  for (const name of RESOURCE_NAMES) {
    const most = Math.max(...serving.map((capacity) => capacity[name]));
    if (need[name] > most)
      return `${who} needs ${need[name]} for ${name}, and no executor has more than ${most}`;
  }
  return `no single executor has the vcpus, ram and gpus that ${who} needs together`;
}
