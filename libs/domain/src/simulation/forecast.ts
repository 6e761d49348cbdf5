import { SimulatedCluster } from './cluster';
import type { Outlook, OutlookJob } from './outlook';
import { seededRandom } from './random';
import { medianOf } from './statistics';
import { Timeline } from './timeline';

/** A container that was queued a short while ago, as one that could be queued again. */
export interface Arrival extends Pick<OutlookJob, 'uuid' | 'runAs' | 'resources'> {
  /** How long ago. */
  age: number;
}

/** What the past says about the work in an outlook. */
export interface Experience {
  /** For each container that has like ones, including those of `arrivals`, how long they ran. */
  runTimes: Map<string, number[]>;
  /** The usual time from a lock to the start. */
  setUp: number;
  /** What other users queued in the last `period`, the oldest first. */
  arrivals: Arrival[];
  period: number;
}

/**
 * - `too-far`: the outlook, or the work that a forecast may cost, ends before the container's turn;
 * - `no-end`: it waits for work that has no known end.
 */
export type Unforeseeable = 'too-far' | 'no-end';

export interface StartForecast {
  start: { earliest: number; latest: number } | Unforeseeable;
  /** How many containers are placed before it, plus one. Undefined if that cannot be told either. */
  place?: number;
}

interface Trial {
  /** Multiplies every run time, because like containers tend to be slow or fast together. */
  pace: number;
  /** How fast other users go on queuing work, relative to their recent rate. */
  arrivalRate: number;
  /** A container with no like ones ends at once, and not at its time limit or never. */
  isHopeful?: boolean;
}

type TrialResult = { startedAt: number; place: number } | Unforeseeable;

const TRIALS: Trial[] = [
  { pace: 1, arrivalRate: 0 },
  { pace: 0.8, arrivalRate: 0, isHopeful: true },
  { pace: 0.9, arrivalRate: 0.5, isHopeful: true },
  { pace: 1, arrivalRate: 1 },
  { pace: 1.1, arrivalRate: 1 },
  { pace: 1.25, arrivalRate: 1 },
  { pace: 1.25, arrivalRate: 1.5 },
];
/** Of one trial: the hosts and containers that its rounds look at, and the containers that it adds. */
const MAX_COST = 100_000;
const MAX_ARRIVALS = 600;
/** Added at each end of the range, for the time that the services take. */
const MARGIN_MS = 500;
/** A container that has run this many times as long as any like one is not like them. */
const MAX_OVERRUN = 3;
const MIN_OVERRUN_MS = 5000;

/**
 * When the container of an outlook will start. It runs the policy forward several times, with run times that it draws
 * from those of like containers. It pauses after each step, so that its caller can let other work run.
 */
export function* forecastStart(
  outlook: Outlook,
  experience: Experience,
  now: number,
): Generator<void, StartForecast> {
  const [starts, places]: [number[], number[]] = [[], []];
  for (const [index, trial] of TRIALS.entries()) {
    const result = yield* runTrial(outlook, experience, now, trial, seededRandom(index + 1));
    if (typeof result === 'string')
      return { start: result, place: medianOf(places) ?? (yield* placeOf(outlook, now)) };
    starts.push(result.startedAt);
    if (trial.arrivalRate === 0) places.push(result.place);
  }
  const start = {
    earliest: Math.max(Math.min(...starts) - MARGIN_MS, now),
    latest: Math.max(...starts) + MARGIN_MS,
  };
  return { start, place: places[0] };
}

/** Its place if every container ran for a minute more. */
function* placeOf(outlook: Outlook, now: number): Generator<void, number | undefined> {
  const runTimes = new Map(
    outlook.jobs.map(({ uuid, held }) => [uuid, [now - (held?.startedAt ?? now) + 60_000]]),
  );
  const experience = { runTimes, setUp: 0, arrivals: [], period: 0 };
  const result = yield* runTrial(outlook, experience, now, { pace: 1, arrivalRate: 0 }, () => 0);
  return typeof result === 'string' ? undefined : result.place;
}

function* runTrial(
  outlook: Outlook,
  experience: Experience,
  now: number,
  trial: Trial,
  random: () => number,
): Generator<void, TrialResult> {
  const timeline = new Timeline();
  timeline.now = now;
  const target = outlook.jobs.find(({ uuid }) => uuid === outlook.container) as OutlookJob;
  /** The container that each added one is a copy of. */
  const originals = new Map<OutlookJob, string>();
  let result: TrialResult | undefined;
  let place = 0;
  const cluster: SimulatedCluster<OutlookJob> = new SimulatedCluster(timeline, outlook.policy, {
    roundAfter: (change) => change,
    durationsOf: (job) => {
      const isFirstRun = !cluster.runs.has(job);
      if (!job.held) place++;
      if (job === target) result ??= { startedAt: timeline.now + experience.setUp * trial.pace, place };
      else if (job.hasFollowers) result ??= 'too-far';
      const elapsed = isFirstRun ? now - (job.held?.startedAt ?? now) : 0;
      const like = experience.runTimes.get(originals.get(job) ?? job.uuid) ?? [];
      const run = drawRunTime(job, like, elapsed, trial, random);
      return { setUp: experience.setUp * trial.pace, run, stop: experience.setUp };
    },
    started: () => undefined,
    ended: (job, ending) => {
      if (ending === 'interrupted') claim(cluster, job, false);
    },
  });
  restore(cluster, outlook);

  const { arrivals, period } = experience;
  const count = trial.arrivalRate > 0 && arrivals.length > 0 ? MAX_ARRIVALS : 0;
  const arrivalAt = (serial: number): Arrival => arrivals[serial % arrivals.length] as Arrival;
  timeline.each(
    Array.from({ length: count }, (_, serial) => serial),
    (serial) =>
      now + ((1 + Math.floor(serial / arrivals.length)) * period - arrivalAt(serial).age) / trial.arrivalRate,
    (serial) => {
      const job = rivalOf(target, arrivalAt(serial), serial);
      originals.set(job, arrivalAt(serial).uuid);
      claim(cluster, job);
    },
  );

  while (!result && cluster.cost < MAX_COST) {
    if (!timeline.step()) return 'no-end';
    yield;
  }
  return result ?? 'too-far';
}

function restore(cluster: SimulatedCluster<OutlookJob>, { hosts, users, groups, jobs, use }: Outlook): void {
  for (const host of hosts) cluster.setHost(host);
  for (const [user, terms] of users)
    cluster.setUser(user, { ...terms, limits: { ...terms.limits, maxPriority: undefined } });
  for (const group of groups) cluster.setGroup(group);
  for (const job of jobs.toSorted((a, b) => a.position - b.position)) {
    claim(cluster, job);
    if (!job.held) continue;
    cluster.lock(job, job.held.host, job.held.spread, job.held.startedAt);
    if (job.held.waitsForChildren) cluster.setChild(job, 'child', true);
    if (job.held.stopping) cluster.stop(job, 'stopped');
  }
  cluster.planner.use.restore({ accounts: use });
}

function claim(cluster: SimulatedCluster<OutlookJob>, job: OutlookJob, preemptible = job.preemptible): void {
  const wants = job.wants.length > 0 ? job.wants : [{ user: job.runAs, priority: 0 }];
  for (const [index, want] of wants.entries())
    cluster.claim(job, { ...want, request: String(index), preemptible });
}

/** Work that has yet to come is taken to compete for the same hosts, at the same priority. */
function rivalOf(
  { scheduling, wants }: OutlookJob,
  { runAs, resources }: Arrival,
  serial: number,
): OutlookJob {
  return {
    uuid: `arrival ${serial}`,
    runAs,
    resources,
    scheduling: { partitions: scheduling.partitions, maxRunTime: 0 },
    position: 0,
    wants: [{ user: runAs, priority: wants[0]?.priority ?? 1 }],
  };
}

/** The whole run time of a container that has run for `elapsed`. */
function drawRunTime(
  { scheduling, held }: OutlookJob,
  like: number[],
  elapsed: number,
  { pace, isHopeful }: Trial,
  random: () => number,
): number {
  if (scheduling.endless) return Infinity;
  const limit = scheduling.maxRunTime * 1000 || Infinity;
  const longer = like.map((time) => time * pace).filter((time) => time >= elapsed);
  const drawn = longer[Math.floor(random() * longer.length)];
  const isAlike = like.length > 0 && elapsed <= MAX_OVERRUN * Math.max(...like) + MIN_OVERRUN_MS;
  // A parent ends only after its children, which may be what is asked about.
  if (held?.waitsForChildren || !isAlike) return isHopeful && !held?.waitsForChildren ? elapsed : limit;
  return Math.min(drawn ?? elapsed * (1 + random()), limit);
}
