import type { UsageSample } from './sample';

// From the text of a cgroup's files to a sample. No I/O, because the text may come from another machine.

/**
 * The files that a sample is made from, in the order in which to read them. A version 1 file is in the hierarchy
 * of the controller that its name starts with.
 */
export const CGROUP_FILES = {
  1: [
    'memory.max_usage_in_bytes',
    'memory.stat',
    'memory.kmem.usage_in_bytes',
    'cpuacct.usage',
    'cpuacct.stat',
    'blkio.throttle.io_service_bytes_recursive',
  ],
  2: ['memory.peak', 'memory.stat', 'cpu.stat', 'io.stat'],
} as const;

export type CgroupVersion = keyof typeof CGROUP_FILES;

/** The text of each file that could be read, by its name. */
export type CgroupTexts = Partial<Record<(typeof CGROUP_FILES)[CgroupVersion][number], string>>;

/** Says whether to count a block device, which is given as `MAJOR:MINOR`. */
export type DeviceFilter = (device: string) => boolean;

export type Counters = Partial<Record<string, number>>;

/** Takes the files of either version. What is missing or malformed is left out of the sample. */
export function parseCgroup(
  time: number,
  texts: CgroupTexts,
  counts: DeviceFilter = () => true,
): UsageSample {
  return {
    time,
    ...cpuOf(texts),
    ...memoryOf(
      countersOf(texts['memory.stat']),
      amountOf(texts['memory.peak'] ?? texts['memory.max_usage_in_bytes']),
      amountOf(texts['memory.kmem.usage_in_bytes']),
    ),
    ...transfersOf(texts, counts),
  };
}

/** `stat` is `memory.stat` of either version. Version 1 counts the `kernel`'s memory, such as cached inodes, elsewhere. */
export function memoryOf(stat: Counters, peakWithCache?: number, kernel = 0): Partial<UsageSample> {
  const anonymous = stat.anon ?? stat.total_rss;
  if (anonymous === undefined) return {};
  const files = stat.file ?? stat.total_cache ?? 0;
  // Docker's statistics on version 1 leave out shared memory, which is the part of the cache on neither list of files.
  const listed = (stat.total_active_file ?? files) + (stat.total_inactive_file ?? 0);
  const shared = stat.shmem ?? stat.total_shmem ?? Math.max(files - listed, 0);
  const mapped = stat.file_mapped ?? stat.total_mapped_file ?? 0;
  // Shared memory that is mapped is in both counters, and each is a part of `files`.
  const memory = anonymous + Math.min(shared + mapped, files);
  return {
    memory,
    cache: anonymous + files - memory + (stat.slab_reclaimable ?? kernel),
    peakWithCache,
    dirtyBytes: stat.file_dirty ?? stat.total_dirty,
  };
}

/** Divides exact CPU time in the ratio of two coarse counters, which count clock ticks. */
export function splitCpu(seconds: number, userTicks = 0, systemTicks = 0): Partial<UsageSample> {
  const systemSeconds = systemTicks > 0 ? (seconds * systemTicks) / (userTicks + systemTicks) : 0;
  return { userSeconds: seconds - systemSeconds, systemSeconds };
}

function cpuOf(texts: CgroupTexts): Partial<UsageSample> {
  const { usage_usec: micros, user_usec, system_usec } = countersOf(texts['cpu.stat']);
  if (micros !== undefined) return splitCpu(micros / 1e6, user_usec, system_usec);
  const nanos = amountOf(texts['cpuacct.usage']);
  const { user, system } = countersOf(texts['cpuacct.stat']);
  return nanos === undefined ? {} : splitCpu(nanos / 1e9, user, system);
}

/** Version 2 has a line `8:0 rbytes=1 wbytes=2 …` for each device, and version 1 has `8:0 Read 1` and `8:0 Write 2`. */
function transfersOf(texts: CgroupTexts, counts: DeviceFilter): Partial<UsageSample> {
  const text = texts['io.stat'] ?? texts['blkio.throttle.io_service_bytes_recursive'];
  if (text === undefined) return {};
  const lines = text.split('\n').filter((line) => {
    const device = /^\d+:\d+(?= )/.exec(line)?.[0];
    return device !== undefined && counts(device);
  });
  const sum = (pattern: RegExp): number =>
    lines.reduce((total, line) => total + (amountOf(pattern.exec(line)?.[1]) ?? 0), 0);
  return { bytesRead: sum(/ (?:rbytes=|Read )(\d+)/), bytesWritten: sum(/ (?:wbytes=|Write )(\d+)/) };
}

const amountOf = (text = ''): number | undefined =>
  /^\d{1,20}$/.test(text.trim()) ? Number(text) : undefined;

/** Reads lines of `key number`. */
const countersOf = (text = ''): Counters =>
  Object.fromEntries(
    Array.from(text.matchAll(/^(\w+) (\d{1,20})$/gm), ([, key, value]) => [key, Number(value)]),
  ) as Counters;
