import { hasEnded, hasSucceeded, type Container } from '../containers/container';
import { entryFor } from '../containers/request-set';
import { isSpoiled } from '../containers/soundness';
import { isWithdrawn, type Excuse, type Outcome, type Request, type RequestEvent } from '../requests/request';
import type { Timestamp } from '../values/time';
import { deadlineOf } from './joining';
import { isForOtherUser } from './matching';
import { excuseFor, mayRetry, ranFor } from './retries';

/** A request, with the container that it has and the container that made it. */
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

type LapseCause = 'expired' | 'parent-ended';

export type Step =
  | { do: 'nothing' }
  | { do: 'lapse'; cause: LapseCause }
  | { do: 'take-chosen'; container: string }
  | Assignment
  | { do: 'finalise'; outcome: Outcome };

/** The next thing to do for a request. To settle a request is to take steps until there is nothing to do. */
export function nextStep({ request, container, parent, now }: Situation): Step {
  if (request.status === 'Final') return { do: 'nothing' };
  if (request.blocked) return { do: 'finalise', outcome: request.blocked.by ? 'cancelled' : 'failed' };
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

export const lapseRequest = (cause: LapseCause): RequestEvent[] => [
  { type: 'RequestLapsed', data: { cause } },
];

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
  // A request can join another user's container before that starts, and turns out to have a network.
  const unisolatedForOther = container.unisolated && isForOtherUser(container, request.user);
  if (forgottenSinceJoining || unisolatedForOther || (isSpoiled(container) && (request.reused || !waited))) {
    // The requests that leave a spoiled container share the next container, which is enough after a passing
    // fault. If that is spoiled too, each request runs alone, and so gets its own container's result whatever
    // happens.
    return { ...assignment, excuse: 'spoiled', alone: request.excuses?.includes('spoiled') };
  }
  // A preview may have waited so long that the result it was shown is gone.
  return container.reclaimed || (container.forgotten && !waited) ? assignment : undefined;
}

export const isClaimedBy = (container: Container, request: Request): boolean =>
  entryFor(container.claims, request.uuid) !== undefined;
