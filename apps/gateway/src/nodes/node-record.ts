import { NO_RESOURCES, plusResources, usageOf, type Container, type Executor } from '@reprise/domain';
import type { NodeRecord } from '@reprise/replies';

function stateOf(executor: Executor, busy: boolean, silent: boolean | null): NodeRecord['state'] {
  if (executor.revoked) return 'revoked';
  if (!executor.present) return 'absent';
  if (executor.leaving) return 'stopping';
  if (silent) return 'silent';
  if (executor.drained) return busy ? 'draining' : 'drained';
  return 'ready';
}

export function nodeRecordOf(executor: Executor, holdings: Container[], silent: boolean | null): NodeRecord {
  const { name, capacity, partitions, slurm, kubernetes, swarm } = executor.offer;
  const load = holdings.map(usageOf).reduce(plusResources, NO_RESOURCES);
  const running = holdings.filter(({ status }) => status === 'Running').length;
  return {
    uuid: executor.uuid,
    name,
    state: stateOf(executor, holdings.length > 0, silent),
    backend: slurm ? 'slurm' : kubernetes ? 'kubernetes' : 'docker',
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
