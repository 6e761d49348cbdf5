import type { Container } from '../containers/container';
import { isPreemptible } from '../containers/preemptible';
import { countOf } from '../containers/request-set';
import { wantsOf, type Want } from '../containers/wants';
import { indexIn, type Bucket } from '../scheduling/bucket';
import type { Host } from '../scheduling/placement';
import type { HeldBack, Planner, UserTerms } from '../scheduling/planner';
import type { Policy } from '../scheduling/policy';
import type { SavedUse } from '../scheduling/recent-use';
import { millisecondsOf } from '../values/time';
import type { GroupNeeds, HostStanding, Job } from './workload';

/** An outlook has at most so many of each. A cluster with more hosts or held containers has no outlook. */
export const OUTLOOK_LIMITS = { hosts: 500, held: 1000, queued: 600, wants: 4 };

export interface OutlookJob extends Job {
  position: number;
  wants: Want[];
  preemptible?: boolean;
  /** Set if a host has it. */
  held?: {
    host: string;
    spread?: boolean;
    startedAt?: number;
    stopping?: boolean;
    waitsForChildren?: boolean;
  };
  /** More containers of its user and shape follow it in the queue, and are left out. */
  hasFollowers?: boolean;
}

/** The part of the scheduler's state that decides when one queued container starts, as plain JSON of bounded size. */
export interface Outlook {
  container: string;
  policy: Policy;
  hosts: HostStanding[];
  users: [user: string, terms: UserTerms][];
  use: SavedUse['accounts'];
  groups: GroupNeeds[];
  jobs: OutlookJob[];
}

/** What the scheduler says about a container's wait. */
export interface QueueView {
  heldBack?: HeldBack;
  outlook?: Outlook | NoOutlook;
}

type NoOutlook = 'not-queued' | 'too-far' | 'too-large';

/** What the scheduler has in memory. */
export interface SchedulerState {
  planner: Planner;
  hosts: Iterable<Host>;
  containerOf(uuid: string): Container | undefined;
  groupNeedsOf(uuid: string): GroupNeeds;
}

/** Its cost is bounded by `OUTLOOK_LIMITS`, however much is queued or running. */
export function outlookFor(container: string, state: SchedulerState): Outlook | NoOutlook {
  const { planner } = state;
  const uuids = queuedAround(container, state);
  if (typeof uuids === 'string') return uuids;
  if (planner.use.total.held.size > OUTLOOK_LIMITS.held) return 'too-large';

  const hosts: HostStanding[] = [];
  for (const { uuid, offer, closed } of state.hosts)
    if (hosts.push({ uuid, offer, present: true, takesWork: !closed }) > OUTLOOK_LIMITS.hosts)
      return 'too-large';
  const jobs = [
    ...Array.from(planner.use.total.held, (uuid) => heldJobOf(state.containerOf(uuid) as Container)),
    ...uuids.values(),
  ];
  const users = [...new Set(jobs.flatMap(({ runAs, wants }) => [runAs, ...wants.map(({ user }) => user)]))];
  return {
    container,
    policy: planner.policy,
    hosts,
    users: users.map((user) => [user, planner.termsOf(user)]),
    use: planner.use.save(users).accounts,
    groups: [...new Set(jobs.flatMap(({ scheduling }) => scheduling.group?.id ?? []))].map((uuid) =>
      state.groupNeedsOf(uuid),
    ),
    jobs,
  };
}

/** The container, all that are ahead of it in its bucket, and an equal number from the front of each other bucket. */
function queuedAround(container: string, state: SchedulerState): Map<string, OutlookJob> | NoOutlook {
  const { queue } = state.planner;
  const target = state.containerOf(container);
  const owned = queue.bucketsWith(container).slice(0, OUTLOOK_LIMITS.wants);
  if (!target || owned.length === 0) return 'not-queued';
  const depthIn = (bucket: Bucket): number => {
    const { user, parent } = bucket.owner;
    const { priority = 0 } =
      wantsOf(target).find((want) => want.user === user && want.parent === parent) ?? {};
    const entry = { uuid: container, priority, size: target.scheduling.size, since: target.createdPosition };
    return bucket.waiting.length - indexIn(bucket, entry);
  };
  const [nearest] = owned
    .map((bucket) => ({ bucket, depth: depthIn(bucket) }))
    .sort((a, b) => a.depth - b.depth) as [{ bucket: Bucket; depth: number }];

  let room = OUTLOOK_LIMITS.queued - nearest.depth;
  const others: Bucket[] = [];
  for (const bucket of queue.buckets()) if (bucket !== nearest.bucket && others.push(bucket) > room) break;
  if (others.length > room) return 'too-far';

  const jobs = new Map<string, OutlookJob>();
  const take = ({ waiting, shape }: Bucket, count: number): void => {
    for (const [index, { uuid }] of waiting.slice(-count).entries()) {
      const job = jobOf(state.containerOf(uuid) as Container);
      // A bucket's lists of partitions are short, whatever its user asked for.
      const { partitions, requiredPartitions } = shape;
      const hasFollowers =
        jobs.get(uuid)?.hasFollowers || (index === 0 && count < waiting.length) || undefined;
      jobs.set(uuid, {
        ...job,
        scheduling: { ...job.scheduling, partitions, requiredPartitions },
        hasFollowers,
      });
    }
  };
  take(nearest.bucket, nearest.depth);
  others.sort((a, b) => a.waiting.length - b.waiting.length);
  others.forEach((bucket, index) => {
    const count = Math.min(bucket.waiting.length, Math.floor(room / (others.length - index)));
    take(bucket, count);
    room -= count;
  });
  return jobs;
}

function jobOf(container: Container): OutlookJob {
  const { uuid, resources, scheduling, runAs, createdPosition: position } = container;
  const wants = wantsOf(container)
    .sort((a, b) => b.priority - a.priority)
    .slice(0, OUTLOOK_LIMITS.wants);
  return {
    uuid,
    resources,
    scheduling,
    runAs,
    position,
    wants,
    preemptible: isPreemptible(container) || undefined,
  };
}

function heldJobOf(container: Container): OutlookJob {
  const { lock, startedAt, stopping, children, scheduling } = container;
  const held = {
    host: lock?.holder ?? '',
    spread: lock?.spread,
    startedAt: startedAt ? millisecondsOf(startedAt) : undefined,
    stopping: stopping || undefined,
    waitsForChildren: countOf(children) > 0 || undefined,
  };
  return {
    ...jobOf(container),
    scheduling: { ...scheduling, partitions: [], requiredPartitions: undefined },
    held,
  };
}
