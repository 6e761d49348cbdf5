import { hasEnded, hasSucceeded, type Container } from '../containers/container';
import { isWithdrawn, type Outcome, type Request } from '../requests/request';
import type { Timestamp } from '../values/time';

/** A request, and the two containers that its fate hangs on. */
export interface Situation {
  request: Request;
  container: Container | undefined;
  parent: Container | undefined;
  now: Timestamp;
}

export type Step =
  | { do: 'nothing' }
  | { do: 'lapse'; cause: 'expired' | 'parent-ended' }
  | { do: 'take-chosen'; container: string }
  /** Find a container to reuse. Failing that, make one if `mayCreate`. */
  | { do: 'assign'; mayCreate: boolean }
  | { do: 'finalise'; outcome: Outcome };

/** What the system owes a request next. Taking steps until there is none settles it. */
export function nextStep({ request, container, parent, now }: Situation): Step {
  if (request.status === 'Final') return { do: 'nothing' };
  const withdrawn = isWithdrawn(request);
  const { expires_at: expiry, container_count_max: maxAttempts } = request.attributes;

  if (request.chosen && !withdrawn) return { do: 'take-chosen', container: request.chosen };
  if (container?.status === 'Complete' && !request.preview && request.status === 'Committed') {
    // A preview may have waited so long that the result it was shown is gone.
    const stale = container.reclaimed || (container.forgotten && !isClaimedBy(container, request));
    if (!stale) return { do: 'finalise', outcome: hasSucceeded(container) ? 'succeeded' : 'failed' };
    if (!withdrawn) return { do: 'assign', mayCreate: maxAttempts > 0 };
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
  if (container.status !== 'Cancelled' || request.preview) return { do: 'nothing' };
  return request.attempts.length < maxAttempts
    ? { do: 'assign', mayCreate: true }
    : { do: 'finalise', outcome: 'cancelled' };
}

export const isClaimedBy = (container: Container, request: Request): boolean =>
  container.claims.some((claim) => claim.request === request.uuid);
