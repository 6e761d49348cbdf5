import { memoryOf, splitCpu, type Counters } from '../../usage/cgroup-files';
import type { UsageSample } from '../../usage/sample';
import type { DockerContainer } from '../engine/container';

/** What is read of the engine's statistics. A container that has stopped has zeros, or lacks the members. */
export interface EngineStats {
  cpu_stats?: {
    cpu_usage?: { total_usage?: number; usage_in_usermode?: number; usage_in_kernelmode?: number };
  };
  memory_stats?: { usage?: number; max_usage?: number; stats?: Counters | null };
  blkio_stats?: { io_service_bytes_recursive?: { op: string; value: number }[] | null };
}

/** Undefined if the container is not running. */
export function sampleOfStats(time: number, stats: EngineStats): UsageSample | undefined {
  const cpu = stats.cpu_stats?.cpu_usage;
  if (!cpu?.total_usage) return undefined;
  const { usage, max_usage: peak, stats: counters } = stats.memory_stats ?? {};
  const transfers = stats.blkio_stats?.io_service_bytes_recursive;
  const sum = (operation: string): number | undefined =>
    transfers?.reduce((total, { op, value }) => total + (op.toLowerCase() === operation ? value : 0), 0);
  return {
    time,
    ...splitCpu(cpu.total_usage / 1e9, cpu.usage_in_usermode, cpu.usage_in_kernelmode),
    // Podman gives one amount of memory, and no counters from which to tell the cache.
    ...(counters ? memoryOf(counters, peak || undefined) : { memory: usage || undefined }),
    bytesRead: sum('read'),
    bytesWritten: sum('write'),
  };
}

export async function sampleFromEngine(
  { engine, name }: DockerContainer,
  abortSignal: AbortSignal,
): Promise<UsageSample | undefined> {
  const stats = await engine.dial<EngineStats | null>({
    path: `/containers/${name}/stats?`,
    method: 'GET',
    options: { stream: false, 'one-shot': true },
    abortSignal,
    statusCodes: { 200: true },
  });
  return sampleOfStats(Date.now(), stats ?? {});
}
