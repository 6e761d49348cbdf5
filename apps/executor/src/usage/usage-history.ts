import type { ResourceUsage } from '@reprise/domain';
import type { UsageSample } from './sample';

const FIRST_SPACING_MS = 1000;
/** Past this many points, every second one is dropped and the spacing doubles. */
export const MAX_POINTS = 1000;
/** The page cache moves by about this much when a process ends, with no file removed. */
const CACHE_NOISE = { bytes: 2 ** 20, share: 0.01 };

/** The totals up to a moment. `memory` is the highest since the point before. */
export type UsagePoint = Omit<UsageSample, 'peakWithCache' | 'dirtyBytes'>;

/** What a run has used so far. It is plain data of bounded size, so that it can be saved as JSON. */
export interface UsageHistory {
  /** The last point moves with each sample, until it is `spacingMs` after the one before. */
  points: UsagePoint[];
  spacingMs: number;
  last?: UsageSample;
  /** The sum of all rises of `dirtyBytes`. */
  dirtied: number;
  peakVcpus?: number;
}

export const emptyHistory = (): UsageHistory => ({ points: [], spacingMs: FIRST_SPACING_MS, dirtied: 0 });

export function addSample(history: UsageHistory, sample: UsageSample): void {
  const { points, last } = history;
  history.dirtied += Math.max((sample.dirtyBytes ?? 0) - (last?.dirtyBytes ?? 0), 0);
  history.last = { ...last, ...definedMembers(sample) };

  const [before, newest] = [points.at(-2), points.at(-1)];
  const point = pointOf(history, sample, memorySince(last, sample));
  if (before && newest && newest.time - before.time < history.spacingMs)
    points[points.length - 1] = merged(newest, point);
  else points.push(point);

  history.peakVcpus = highest(history.peakVcpus, latestVcpus(points));
  if (points.length > MAX_POINTS) thin(history);
}

/** Undefined if nothing was measured. */
export function totalsOf({ points, peakVcpus }: UsageHistory): ResourceUsage | undefined {
  const newest = points.at(-1);
  if (!newest) return undefined;
  const totals = definedMembers({
    cpuSeconds: rounded(cpuSecondsOf(newest), 3),
    peakVcpus: rounded(peakVcpus, 2),
    peakRam: rounded(highest(...points.map(({ memory }) => memory)), 0),
    bytesRead: rounded(newest.bytesRead, 0),
    bytesWritten: rounded(newest.bytesWritten, 0),
  });
  return Object.keys(totals).length > 0 ? totals : undefined;
}

/** No total goes down, and a counter that a sample lacks keeps its value. */
function pointOf({ points, dirtied }: UsageHistory, sample: UsageSample, memory?: number): UsagePoint {
  const newest = points.at(-1);
  const cpu = newest && (cpuSecondsOf(newest) ?? -1) > (cpuSecondsOf(sample) ?? -1) ? newest : sample;
  // A short job ends before its writes reach a device, and cgroup v1 charges no one for those that do so later.
  const written =
    sample.bytesWritten === undefined
      ? undefined
      : Math.max(sample.bytesWritten + (sample.dirtyBytes ?? 0), dirtied);
  return {
    time: Math.max(sample.time, newest?.time ?? 0),
    userSeconds: cpu.userSeconds,
    systemSeconds: cpu.systemSeconds,
    memory,
    cache: sample.cache,
    bytesRead: highest(newest?.bytesRead, sample.bytesRead),
    bytesWritten: highest(newest?.bytesWritten, written),
  };
}

/**
 * The most memory that the job needed between two samples. The kernel's peak shows what came and went between
 * them, but includes the page cache. So a new peak counts without the cache, and not at all if the cache has
 * shrunk, because the peak may then be that of a file which has been removed.
 */
function memorySince(last: UsageSample | undefined, sample: UsageSample): number | undefined {
  const { memory, cache = 0, peakWithCache: peak = 0 } = sample;
  const hasShrunk = (last?.cache ?? 0) - cache > CACHE_NOISE.bytes + CACHE_NOISE.share * peak;
  return peak > (last?.peakWithCache ?? 0) && !hasShrunk ? highest(memory, peak - cache, 0) : memory;
}

/** Undefined over less than a second, in which a job can pass its share of CPUs. */
function latestVcpus(points: UsagePoint[]): number | undefined {
  const [from, to] = [points.at(-2), points.at(-1)];
  if (!from || !to || to.time - from.time < FIRST_SPACING_MS) return undefined;
  const [before, after] = [cpuSecondsOf(from), cpuSecondsOf(to)];
  if (before === undefined || after === undefined) return undefined;
  return ((after - before) * 1000) / (to.time - from.time);
}

/** Keeps the first point, and merges the others in pairs. */
function thin(history: UsageHistory): void {
  history.points = history.points.flatMap((point, index, all) => {
    if (index === 0) return [point];
    return index % 2 === 0 ? [] : [merged(point, all[index + 1] ?? point)];
  });
  history.spacingMs *= 2;
}

const merged = (earlier: UsagePoint, later: UsagePoint): UsagePoint => ({
  ...later,
  memory: highest(earlier.memory, later.memory),
});

const cpuSecondsOf = ({ userSeconds, systemSeconds = 0 }: UsagePoint): number | undefined =>
  userSeconds === undefined ? undefined : userSeconds + systemSeconds;

function highest(...values: (number | undefined)[]): number | undefined {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 ? Math.max(...known) : undefined;
}

const rounded = (value: number | undefined, digits: number): number | undefined =>
  value === undefined ? undefined : Math.min(Number(value.toFixed(digits)), Number.MAX_SAFE_INTEGER);

const definedMembers = <T extends object>(value: T): T =>
  Object.fromEntries(Object.entries(value).filter(([, member]) => member !== undefined)) as T;
