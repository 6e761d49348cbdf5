import { changedMembers, isEmpty } from '../values/json';
import { forbidden, invalid, type Decision, type Refusal } from '../values/refusal';
import {
  hasEnded,
  type Cancellation,
  type Completion,
  type Container,
  type ContainerEvent,
  type Lock,
  type Report,
  type Start,
} from './container';
import { isPreemptible, wasPreempted } from './preemptible';

/** A container that is handed back this often will not start anywhere. */
export const MAX_LOCKS = 10;

const PREEMPTED = 'It was preempted, to make room for other work.';

type ContainerDecision = Decision<ContainerEvent>;

const illegal = (container: Container, wanted: string): Refusal =>
  invalid('state', `a ${container.status} container cannot become ${wanted}`);

/** Refuses whoever does not hold the present lock, such as an executor whose lease ran out. */
function fence(container: Container, auth: string): Refusal | undefined {
  return container.lock?.auth === auth
    ? undefined
    : forbidden(`the lock on ${container.uuid} is not, or no longer, yours`);
}

export function lock(container: Container, wanted: Lock): ContainerDecision {
  if (container.status !== 'Queued') return illegal(container, 'Locked');
  if (container.priority === 0) return invalid('priority', 'a container with priority 0 cannot be locked');
  return [{ type: 'ContainerLocked', data: wanted }];
}

export function unlock(container: Container, auth: string, reason: string): ContainerDecision {
  if (container.status !== 'Locked') return illegal(container, 'Queued');
  const error = `Gave up after ${MAX_LOCKS} attempts to start it. The last: ${reason}`;
  return (
    fence(container, auth) ??
    (container.lockCount >= MAX_LOCKS && !container.evicted
      ? [{ type: 'ContainerCancelled', data: { cause: 'failed', error } }]
      : [{ type: 'ContainerUnlocked', data: { reason } }])
  );
}

/**
 * An executor gives back a container that it has not started. The container can be Running all the same, if
 * the executor missed the reply that recorded the start. Such a container is cancelled, and never starts again.
 */
export function handBack(container: Container, auth: string, reason: string): ContainerDecision {
  return container.status === 'Running'
    ? cancel(container, auth, { cause: 'failed', error: reason })
    : unlock(container, auth, reason);
}

export function start(container: Container, auth: string, { unisolated }: Start = {}): ContainerDecision {
  const refusal = fence(container, auth);
  if (refusal) return refusal;
  // A holder whose reply was lost will ask again.
  if (container.status === 'Running') return [];
  if (container.priority === 0) return invalid('priority', 'a container with priority 0 cannot start');
  return [{ type: 'ContainerStarted', data: unisolated ? { unisolated } : {} }];
}

export function report(container: Container, auth: string, reported: Report): ContainerDecision {
  const refusal = fence(container, auth);
  if (refusal) return refusal;
  const events = reportChanges(container, reported);
  const changed = events.flatMap(({ data }) => Object.keys(data));
  return container.status !== 'Running' && changed.some((key) => key !== 'runtimeStatus')
    ? invalid('state', 'only runtime_status can be set before the container is Running')
    : events;
}

/** Records the members of a report that differ from what the container has. */
export function reportChanges(container: Container, reported: Report): ContainerEvent[] {
  const { progress, runtimeStatus, outputProperties, output, presence, partialLog } = container;
  const changes = changedMembers<Report>(
    { progress, runtimeStatus, outputProperties, output: output ?? undefined, presence, partialLog },
    reported,
  );
  return isEmpty(changes) ? [] : [{ type: 'ContainerReported', data: changes }];
}

/** An output that the container has named for itself takes the place of what was at its output path. */
export function complete(
  container: Container,
  auth: string,
  completion: Completion,
  namedOutput = container.output,
): ContainerDecision {
  const refusal = fence(container, auth);
  if (refusal) return refusal;
  if (container.status !== 'Running') return illegal(container, 'Complete');
  return [{ type: 'ContainerCompleted', data: { ...completion, output: namedOutput ?? completion.output } }];
}

/** With no `auth`, the system itself cancels, whoever holds the lock. */
export function cancel(
  container: Container,
  auth: string | null,
  cancellation: Cancellation,
): ContainerDecision {
  const refusal = auth === null ? undefined : fence(container, auth);
  if (refusal) return refusal;
  if (hasEnded(container)) return illegal(container, 'Cancelled');
  const log = cancellation.log ?? container.partialLog;
  const preempted = cancellation.cause === 'stopped' && wasPreempted(container);
  const data = { ...(preempted && { error: PREEMPTED }), ...cancellation, ...(log && { log }) };
  return [{ type: 'ContainerCancelled', data }];
}

/** Tells an elastic or preemptible container to stop, so that a waiting container can have its resources. */
export function evict(container: Container, makesWayFor: string): ContainerEvent[] {
  const mayStop = container.scheduling.group?.elastic || isPreemptible(container);
  return mayStop && container.lock && !container.stopping
    ? [{ type: 'ContainerEvicted', data: { makesWayFor } }]
    : [];
}

/**
 * Takes a container from an executor or an outside dispatcher that is gone. A container that may have started is cancelled, and never
 * starts again.
 */
export function revoke(container: Container, executor: string, reason: string): ContainerDecision {
  if (container.lock?.holder !== executor) return [];
  return container.status === 'Locked'
    ? unlock(container, container.lock.auth, reason)
    : cancel(container, null, { cause: 'executor-lost', error: reason });
}
