import { hasEnded, hasSucceeded, type Container } from '../containers/container';
import { entryFor } from '../containers/request-set';
import { isSpoiled } from '../containers/soundness';
import { isWithdrawn, type Excuse, type Outcome, type Request } from '../requests/request';
import type { Timestamp } from '../values/time';
import { deadlineOf } from './joining';
import { excuseFor, mayRetry, ranFor } from './retries';

/** A request, and the two containers that its fate hangs on. */
export interface Situation {
  request: Request;
  container: Container | undefined;
  parent: Container | undefined;
  now: Timestamp;
}

/** Find a container to reuse. Failing that, make one if `mayCreate`. */
export interface Assignment {
  do: 'assign';
  mayCreate: boolean;
  /** Why the container that the request leaves does not count as an attempt. */
  excuse?: Excuse;
  /** The request may take a finished result, but joins no unfinished container. */
  alone?: boolean;
}

export type Step =
  | { do: 'nothing' }
  | { do: 'lapse'; cause: 'expired' | 'parent-ended' }
  | { do: 'take-chosen'; container: string }
  | Assignment
  | { do: 'finalise'; outcome: Outcome };

/** What the system owes a request next. Taking steps until there is none settles it. */
export function nextStep({ request, container, parent, now }: Situation): Step {
  if (request.status === 'Final') return { do: 'nothing' };
  const withdrawn = isWithdrawn(request);
  const { expires_at: expiry, container_count_max: maxAttempts } = request.attributes;

  if (request.chosen && !withdrawn) return { do: 'take-chosen', container: request.chosen };
  if (container?.status === 'Complete' && !request.preview && request.status === 'Committed') {
    const instead = insteadOfResult(request, container);
    if (!instead) return { do: 'finalise', outcome: hasSucceeded(container) ? 'succeeded' : 'failed' };
    if (!withdrawn) return instead;
  }
  if (withdrawn) {
    // A cancelled request follows its container for as long as that runs on for others.
    const follows =
      container && !hasEnded(container) && (container.priority > 0 || container.status === 'Running');
    return follows && !request.deleted && isClaimedBy(container, request)
      ? { do: 'nothing' }
      : { do: 'finalise', outcome: 'cancelled' };
  }
  if (parent && (hasEnded(parent) || parent.stopping)) return { do: 'lapse', cause: 'parent-ended' };
  if (request.status === 'Committed' && expiry !== null && expiry <= now)
    return { do: 'lapse', cause: 'expired' };

  if (!container) return request.plan ? { do: 'assign', mayCreate: maxAttempts > 0 } : { do: 'nothing' };
  // Another attempt would only join the same container, which runs on for others.
  if (isOverdue(request, container, now)) return { do: 'finalise', outcome: 'cancelled' };
  if (container.status !== 'Cancelled' || request.preview) return { do: 'nothing' };
  const excuse = excuseFor(request, container);
  return mayRetry(request, container, excuse)
    ? { do: 'assign', mayCreate: true, excuse, ...(excuse === 'other-terms' && { alone: true }) }
    : { do: 'finalise', outcome: 'cancelled' };
}

function isOverdue(request: Request, container: Container, now: Timestamp): boolean {
  const claim = entryFor(container.claims, request.uuid);
  const deadline = claim && deadlineOf(container, claim);
  return deadline !== undefined && deadline <= now;
}

/** The new assignment that a request needs, if it may not have its Complete container's result. */
function insteadOfResult(request: Request, container: Container): Assignment | undefined {
  const assignment: Assignment = { do: 'assign', mayCreate: request.attributes.container_count_max > 0 };
  const waited = ranFor(container, request);
  const forgottenSinceJoining = container.forgotten && request.reused && waited;
  if (forgottenSinceJoining || (isSpoiled(container) && (request.reused || !waited))) {
    // Those who leave a spoiled container share the next one, which is enough after a passing fault. If that
    // is spoiled too, each runs alone, and so makes a container whose result it gets whatever happens.
    return { ...assignment, excuse: 'spoiled', alone: request.excuses?.includes('spoiled') };
  }
  // A preview may have waited so long that the result it was shown is gone.
  return container.reclaimed || (container.forgotten && !waited) ? assignment : undefined;
}

export const isClaimedBy = (container: Container, request: Request): boolean =>
  entryFor(container.claims, request.uuid) !== undefined;
