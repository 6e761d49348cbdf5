import { timestampOf } from '@reprise/domain';
import type { UsagePoint } from './usage-history';

/** A run's use over time, in the format of Arvados's `crunchstat.txt`. `vcpus` is what the container was given. */
export function formatCrunchstat(points: UsagePoint[], vcpus: number): string {
  return points
    .flatMap((point, index) => {
      const before = points[index - 1];
      return [memoryLine(point), cpuLine(point, before, vcpus), transferLine(point, before)]
        .filter((line) => line !== undefined)
        .map((line) => `${timestampOf(point.time)} ${line}\n`);
    })
    .join('');
}

function memoryLine({ memory, cache = 0 }: UsagePoint): string | undefined {
  return memory === undefined ? undefined : `mem ${cache.toFixed()} cache ${memory.toFixed()} rss`;
}

function cpuLine(point: UsagePoint, before: UsagePoint | undefined, vcpus: number): string | undefined {
  if (point.userSeconds === undefined) return undefined;
  const times = (from?: UsagePoint): string =>
    `${rise('userSeconds', from, point).toFixed(4)} user ${rise('systemSeconds', from, point).toFixed(4)} sys`;
  return `cpu ${times()} ${vcpus.toFixed(2)} cpus${interval(before, point, times(before))}`;
}

function transferLine(point: UsagePoint, before: UsagePoint | undefined): string | undefined {
  if (point.bytesRead === undefined && point.bytesWritten === undefined) return undefined;
  const bytes = (from?: UsagePoint): string =>
    `${rise('bytesWritten', from, point).toFixed()} write ${rise('bytesRead', from, point).toFixed()} read`;
  return `blkio:all ${bytes()}${interval(before, point, bytes(before))}`;
}

const rise = (counter: keyof UsagePoint, from: UsagePoint | undefined, to: UsagePoint): number =>
  Math.max((to[counter] ?? 0) - (from?.[counter] ?? 0), 0);

/** Readers divide by the interval, and a rate over a very short one is mostly noise. */
const MIN_INTERVAL_MS = 500;

function interval(from: UsagePoint | undefined, to: UsagePoint, rises: string): string {
  if (!from || to.time - from.time < MIN_INTERVAL_MS) return '';
  return ` -- interval ${((to.time - from.time) / 1000).toFixed(4)} seconds ${rises}`;
}
