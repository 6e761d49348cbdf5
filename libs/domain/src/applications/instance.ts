import type { Presence } from '../containers/hosting';
import type { Resources } from '../containers/run-spec';
import type { Fact, Recorded } from '../events/envelope';
import type { Timestamp } from '../values/time';

/** One run of an instance, as it is decided on before its request is made. */
export interface InstanceLaunch {
  name: string;
  component: string;
  index: number;
  /** Counts the application's launches, from 1. */
  serial: number;
  /** The UUID that its request has, or is about to have. */
  request: string;
  /** The version of the application that it runs. */
  revision: number;
  elastic: boolean;
  /** The free resources that the application needs on a host before this run may be placed there. */
  reserve: Resources;
}

export interface InstanceEnd {
  /**
   * `retired`: it was stopped, flexed away or replaced. `interrupted`: it gave way to other work, or its
   * executor went. Neither is the instance's fault.
   */
  outcome: 'succeeded' | 'failed' | 'retired' | 'interrupted';
  container: string | null;
  exitCode: number | null;
  outOfMemory: boolean;
  reason: string;
  /** When it runs again. Null if it has finished for good. */
  retryAt: Timestamp | null;
  /** How many short runs in a row it has had. */
  streak: number;
}

/** What an instance has in every state. */
interface Common extends InstanceLaunch {
  launchedAt: Timestamp;
  /** Since when the instance has not been ready. A restart does not reset it. */
  unreadySince: Timestamp | null;
  /** Whether this run has ever been ready. */
  proven: boolean;
  /** How many runs came before this one. */
  restarts: number;
}

interface NotEnded extends Common {
  endedAt: null;
  /** How the run before this one ended. */
  lastEnd: InstanceEnd | null;
}

export interface PendingInstance extends NotEnded {
  state: 'pending';
  container: null;
  presence: null;
  startedAt: null;
}

export interface StartedInstance extends NotEnded {
  state: 'running' | 'ready';
  container: string;
  presence: Presence;
  startedAt: Timestamp;
}

/** An instance can be told to stop before it has started. */
export interface StoppingInstance extends NotEnded {
  state: 'stopping';
  container: string | null;
  presence: Presence | null;
  startedAt: Timestamp | null;
}

export interface EndedInstance extends Common {
  state: 'ended';
  container: string | null;
  presence: null;
  startedAt: Timestamp | null;
  endedAt: Timestamp;
  lastEnd: InstanceEnd;
}

export type LiveInstance = PendingInstance | StartedInstance | StoppingInstance;

/** One replica of a component, with its latest run. */
export type Instance = LiveInstance | EndedInstance;

export type InstanceEvent =
  | Fact<'InstanceLaunched', InstanceLaunch>
  /** The instance has started, or its readiness or its published ports have changed. */
  | Fact<'InstanceSighted', { name: string; container: string; presence: Presence }>
  | Fact<'InstanceRetired', { name: string; reason: string }>
  | Fact<'InstanceEnded', InstanceEnd & { name: string }>
  /** The component has been scaled down, or removed, and no longer has this instance. */
  | Fact<'InstanceRemoved', { name: string }>;

export function evolveInstances(instances: Instance[], event: Recorded<InstanceEvent>): Instance[] {
  const before = instances.find(({ name }) => name === event.data.name);
  const after = evolveInstance(before, event);
  if (!before) return after ? [...instances, after] : instances;
  return instances.flatMap((instance) => (instance === before ? (after ?? []) : instance));
}

function evolveInstance(before: Instance | undefined, event: Recorded<InstanceEvent>): Instance | undefined {
  const unreadySince = before?.unreadySince ?? event.time;
  if (event.type === 'InstanceLaunched') {
    return {
      ...event.data,
      state: 'pending',
      container: null,
      presence: null,
      launchedAt: event.time,
      startedAt: null,
      endedAt: null,
      unreadySince,
      proven: false,
      restarts: before ? before.restarts + 1 : 0,
      lastEnd: before?.lastEnd ?? null,
    };
  }
  if (!before) return undefined;
  switch (event.type) {
    case 'InstanceSighted': {
      const { container, presence } = event.data;
      return {
        ...(before as LiveInstance),
        container,
        presence,
        state: presence.ready ? 'ready' : 'running',
        startedAt: before.startedAt ?? event.time,
        unreadySince: presence.ready ? null : unreadySince,
        proven: before.proven || presence.ready,
      };
    }
    case 'InstanceRetired':
      return { ...(before as LiveInstance), state: 'stopping', unreadySince };
    case 'InstanceEnded': {
      const { name: _name, ...lastEnd } = event.data;
      const { container } = lastEnd;
      return {
        ...before,
        state: 'ended',
        container,
        presence: null,
        endedAt: event.time,
        unreadySince,
        lastEnd,
      };
    }
    case 'InstanceRemoved':
      return undefined;
  }
}

export const isLiveInstance = (instance: Instance): instance is LiveInstance => instance.state !== 'ended';

/** Whether the instance has exited, and its restart policy does not start it again. */
export const isFinishedInstance = ({ state, lastEnd }: Instance): boolean =>
  state === 'ended' && lastEnd.retryAt === null && lastEnd.outcome !== 'retired';
