import type { Container } from '../containers/container';
import { NO_RESOURCES, plusResources, type Resources } from '../containers/run-spec';
import type { Timestamp } from '../values/time';
import type { Executor } from './executor';
import { usageOf } from './host-state';

export type NodeState = 'ready' | 'draining' | 'drained' | 'stopping' | 'silent' | 'absent' | 'revoked';

/** An executor as administrators see it. */
export interface NodeRecord {
  uuid: string;
  name: string;
  state: NodeState;
  backend: 'docker' | 'slurm';
  capacity: Resources;
  partitions: string[];
  swarm: string | null;
  /** What its containers take. */
  load: Resources;
  containers: { locked: number; running: number };
  /** It holds a lease. */
  present: boolean;
  drained: boolean;
  drain_reason: string | null;
  /** It has missed heartbeats. Null where that is not known: the log does not have them. */
  silent: boolean | null;
  /** It has a credential of its own. */
  enrolled: boolean;
  created_at: Timestamp;
  modified_at: Timestamp;
}

function stateOf(executor: Executor, busy: boolean, silent: boolean | null): NodeState {
  if (executor.revoked) return 'revoked';
  if (!executor.present) return 'absent';
  if (executor.leaving) return 'stopping';
  if (silent) return 'silent';
  if (executor.drained) return busy ? 'draining' : 'drained';
  return 'ready';
}

export function nodeRecord(executor: Executor, holdings: Container[], silent: boolean | null): NodeRecord {
  const { name, capacity, partitions, slurm, swarm } = executor.offer;
  const load = holdings.map(usageOf).reduce(plusResources, NO_RESOURCES);
  const running = holdings.filter(({ status }) => status === 'Running').length;
  return {
    uuid: executor.uuid,
    name,
    state: stateOf(executor, holdings.length > 0, silent),
    backend: slurm ? 'slurm' : 'docker',
    capacity,
    partitions,
    swarm: swarm?.id ?? null,
    load: { ...load, vcpus: Number(load.vcpus.toFixed(6)) },
    containers: { locked: holdings.length - running, running },
    present: executor.present,
    drained: executor.drained !== undefined,
    drain_reason: executor.drained?.reason ?? null,
    silent,
    enrolled: executor.digest !== undefined,
    created_at: executor.createdAt,
    modified_at: executor.modifiedAt,
  };
}
