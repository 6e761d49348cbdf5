import type { Offer } from '@reprise/domain';
import { SettingError, type Settings } from '@reprise/platform';
import type { Engine, EngineInfo } from '../engine/engine';

export type HostOffer = Omit<Offer, 'name'>;

/** The devices that containers may have: REPRISE_EXECUTOR_GPU_IDS, or else the first REPRISE_EXECUTOR_GPUS. */
export function gpusOf(settings: Settings): string[] {
  const named = [...new Set(settings.list('REPRISE_EXECUTOR_GPU_IDS'))];
  const count = settings.number('REPRISE_EXECUTOR_GPUS', named.length);
  if (!Number.isInteger(count) || count > 2 ** 20)
    throw new SettingError(`REPRISE_EXECUTOR_GPUS must be a whole number of devices, but is "${count}".`);
  if (named.length > 0 && count !== named.length)
    throw new SettingError(
      `REPRISE_EXECUTOR_GPUS is ${count}, but REPRISE_EXECUTOR_GPU_IDS names ${named.length}.`,
    );
  return named.length > 0 ? named : Array.from({ length: count }, (_, index) => String(index));
}

/** A worker is not told its swarm's id. Every member knows the managers, so the first manager's id stands for the swarm. */
function swarmOf(settings: Settings, { Swarm: swarm }: EngineInfo): Offer['swarm'] {
  const [id] = swarm?.RemoteManagers?.map(({ NodeID }) => NodeID).sort() ?? [];
  const wanted = settings.choice('REPRISE_APP_SWARM', 'use', 'ignore') === 'use';
  return wanted && id && swarm?.LocalNodeState === 'active'
    ? { id, manager: swarm.ControlAvailable }
    : undefined;
}

/** What an engine has, or what the operator says that it has. */
export function offerOf(settings: Settings, { info, address }: Engine): HostOffer {
  if (info.OSType !== 'linux')
    throw new SettingError(
      `Docker at ${address} runs ${info.OSType} containers, and Reprise runs Linux ones.`,
    );
  if (!info.MemoryLimit || !info.CpuCfsQuota) {
    throw new SettingError(
      `Docker at ${address} cannot enforce memory and CPU limits. A rootless engine needs cgroup v2, with the cpu and memory controllers delegated.`,
    );
  }
  return {
    capacity: {
      vcpus: settings.number('REPRISE_EXECUTOR_VCPUS', info.NCPU),
      ram: settings.bytes('REPRISE_EXECUTOR_RAM', info.MemTotal),
      gpus: gpusOf(settings).length,
    },
    partitions: settings.list('REPRISE_EXECUTOR_PARTITIONS'),
    swarm: swarmOf(settings, info),
  };
}
