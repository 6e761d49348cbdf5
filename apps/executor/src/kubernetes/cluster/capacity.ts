import type { V1Node, V1ResourceQuota, V1Taint, V1Toleration } from '@kubernetes/client-node';
import {
  canonicalJson,
  combineResources,
  NO_RESOURCES,
  plusResources,
  RESOURCE_NAMES,
  type Resources,
} from '@reprise/domain';
import { parseQuantity } from '../api/quantity';
import { HELPER_RESOURCES, tolerationsFor } from '../helper/pod-spec';
import type { PodSettings } from '../pods/pod-settings';

export interface ClusterFacts {
  /** Undefined if the executor may not list them. */
  nodes: V1Node[] | undefined;
  quotas: V1ResourceQuota[];
  /** The operator's figures: for the whole cluster, and for the largest node that it adds on demand. */
  total: Partial<Resources>;
  addedNode: Partial<Resources>;
}

export interface Capacity {
  total: Resources;
  /** What one job can have, on each kind of node that no other kind surpasses. */
  nodes: Resources[];
}

const UNLIMITED: Resources = { vcpus: Infinity, ram: Infinity, gpus: Infinity };

const least = (a: Resources, b: Resources): Resources => combineResources(a, b, Math.min);
const most = (a: Resources, b: Resources): Resources => combineResources(a, b, Math.max);
const covers = (a: Resources, b: Resources): boolean => RESOURCE_NAMES.every((name) => a[name] >= b[name]);

/** What the executor offers. Where nothing says how much there is of a resource, there is none. */
export function capacityOf(facts: ClusterFacts, settings: PodSettings): Capacity {
  const quota = facts.quotas.map((one) => roomIn(one, settings)).reduce(least, UNLIMITED);
  const present = facts.nodes?.flatMap((node) => roomOn(node, settings) ?? []);
  const added =
    Object.keys(facts.addedNode).length > 0
      ? [{ ...(present ?? []).reduce(most, NO_RESOURCES), ...facts.addedNode }]
      : [];
  const found = present ? added.reduce(most, present.reduce(plusResources, NO_RESOURCES)) : UNLIMITED;
  const limited = { ...least(found, quota), ...facts.total };
  const total = combineResources(limited, NO_RESOURCES, (amount) => (amount < Infinity ? amount : 0));

  const kinds = (present || added.length > 0 ? [...(present ?? []), ...added] : [total])
    .map((node) => least(node, quota))
    // The offer is recorded whenever it changes, so its order must not follow that of the nodes.
    .sort((a, b) => b.vcpus - a.vcpus || b.ram - a.ram || b.gpus - a.gpus);
  const distinct = [...new Map(kinds.map((kind) => [canonicalJson(kind), kind])).values()];
  return {
    total,
    nodes: distinct.filter((kind) => !distinct.some((other) => other !== kind && covers(other, kind))),
  };
}

/** Undefined for a node that takes no job's pod. */
function roomOn({ metadata, spec, status }: V1Node, settings: PodSettings): Resources | undefined {
  const amount = (name: string): number => parseQuantity(status?.allocatable?.[name]) ?? 0;
  const gpus = Math.floor(amount(settings.gpuResource));
  const tolerations = tolerationsFor(settings, gpus > 0);
  const takesPods =
    !spec?.unschedulable &&
    status?.conditions?.some(({ type, status: holds }) => type === 'Ready' && holds === 'True') &&
    Object.entries(settings.nodeSelector).every(([key, value]) => metadata?.labels?.[key] === value) &&
    (spec?.taints ?? []).every((taint) => isTolerated(taint, tolerations));
  if (!takesPods) return undefined;
  return { vcpus: amount('cpu'), ram: Math.max(amount('memory') - HELPER_RESOURCES.requests.ram, 0), gpus };
}

const isTolerated = (taint: V1Taint, tolerations: V1Toleration[]): boolean =>
  taint.effect === 'PreferNoSchedule' ||
  tolerations.some(
    ({ key, value, effect }) =>
      key === taint.key &&
      (value === undefined || value === (taint.value ?? '')) &&
      (effect === undefined || effect === taint.effect),
  );

/** What a quota leaves for jobs, beside one helper. One with scopes may not apply to them, and is left to the API server. */
function roomIn({ spec }: V1ResourceQuota, settings: PodSettings): Resources {
  if (spec?.scopes?.length || spec?.scopeSelector) return UNLIMITED;
  const hard = (name: string): number => parseQuantity(spec?.hard?.[name]) ?? Infinity;
  const { requests, limits } = HELPER_RESOURCES;
  const room = (name: string, resource: 'vcpus' | 'ram'): number =>
    Math.max(
      Math.min(
        Math.min(hard(name), hard(`requests.${name}`)) - requests[resource],
        hard(`limits.${name}`) - limits[resource],
      ),
      0,
    );
  return {
    vcpus: room('cpu', 'vcpus'),
    ram: room('memory', 'ram'),
    gpus: hard(`requests.${settings.gpuResource}`),
  };
}
