import { hasEnded, hasSucceeded, type Container } from '../containers/container';
import type { Request } from '../requests/request';
import { sameJson } from '../values/json';
import { millisecondsOf, secondsAfter, type Timestamp } from '../values/time';
import type { Application, ApplicationEvent } from './application';
import { isLiveInstance, type Instance, type InstanceEnd } from './instance';
import { componentOf, isActive } from './status';

/** What the core knows about one run of an instance, once its request exists. */
export interface ObservedRun {
  request: Request;
  container: Container | undefined;
}

/** All that the reconciler knows besides the application itself. */
export interface Observed {
  now: Timestamp;
  /** By the UUID of the request, for every instance that has not ended. */
  runs: ReadonlyMap<string, ObservedRun>;
  /** One of the applications that it starts after is not ready. */
  waitsForOthers: boolean;
  /** The UUID that the request of a launch will have. */
  requestFor(serial: number): string;
}

/** After a run this long, the wait before a restart is the shortest again. */
const LONG_RUN_MS = 60_000;

/** Brings the application's record of its instances up to date with their containers. */
export function observe(application: Application, { runs, now }: Observed): ApplicationEvent[] {
  return application.instances.filter(isLiveInstance).flatMap((instance): ApplicationEvent[] => {
    const run = runs.get(instance.request);
    if (!run) return [];
    const { name } = instance;
    const { request, container } = run;
    // A request that was deleted is Final before its container has stopped.
    if (request.status === 'Final' && (!container || hasEnded(container)))
      return [{ type: 'InstanceEnded', data: { name, ...endOf(application, instance, run, now) } }];
    const presence = container?.status === 'Running' && container.presence;
    return presence && instance.state !== 'stopping' && !sameJson(presence, instance.presence)
      ? [{ type: 'InstanceSighted', data: { name, container: container.uuid, presence } }]
      : [];
  });
}

function endOf(application: Application, instance: Instance, run: ObservedRun, now: Timestamp): InstanceEnd {
  const { container } = run;
  const retired = instance.state === 'stopping' || !isActive(application);
  const [outcome, reason] = retired ? (['retired', 'It was stopped.'] as const) : outcomeOf(run);
  const end = {
    outcome,
    reason,
    container: container?.uuid ?? null,
    exitCode: container?.exitCode ?? null,
    outOfMemory: container?.outOfMemory ?? false,
  };
  const policy = componentOf(application, instance)?.restart;
  if (outcome === 'interrupted') return { ...end, retryAt: now, streak: instance.lastEnd?.streak ?? 0 };
  if (
    retired ||
    !policy ||
    policy.when === 'never' ||
    (policy.when === 'on-failure' && outcome === 'succeeded')
  )
    return { ...end, retryAt: null, streak: 0 };

  const ranFor = millisecondsOf(container?.finishedAt ?? now) - millisecondsOf(container?.startedAt ?? now);
  const earlier = ranFor >= LONG_RUN_MS ? 0 : (instance.lastEnd?.streak ?? 0);
  const delay = Math.min(policy.delaySeconds * 2 ** Math.min(earlier, 30), policy.maxDelaySeconds);
  return { ...end, retryAt: secondsAfter(now, delay), streak: earlier + 1 };
}

function outcomeOf({ request, container }: ObservedRun): [InstanceEnd['outcome'], reason: string] {
  // When intake refuses an instance's request, a draft takes its place, and the draft's description says why.
  if (!container) return ['failed', (!request.plan && request.attributes.description) || 'It was cancelled.'];
  if (container.status === 'Complete') {
    const memory = container.outOfMemory ? ', and ran out of memory' : '';
    return [
      hasSucceeded(container) ? 'succeeded' : 'failed',
      `It exited with code ${container.exitCode}${memory}.`,
    ];
  }
  if (container.evicted) return ['interrupted', 'It gave way to waiting work.'];
  const { error } = container.runtimeStatus;
  const lost = container.cancelCause === 'executor-lost' || container.cancelCause === 'executor-stopped';
  return [lost ? 'interrupted' : 'failed', typeof error === 'string' ? error : 'It was cancelled.'];
}
