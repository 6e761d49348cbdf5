import { mayRead, type Caller } from '../accounts/permissions';
import { invalid, type Refusal } from '../values/refusal';
import type { Timestamp } from '../values/time';
import type { RequestAttributes } from './attributes';
import { isWithdrawn, type Plan, type Request, type RequestEvent, type WaitingRequest } from './request';
import type { Blockage, WaitProgress } from './wait';

/** Whether a request is Committed, has no plan yet, and may still get one. */
export const isWaiting = (request: Request | undefined): request is WaitingRequest =>
  request?.wait !== undefined && !request.blocked && !isWithdrawn(request);

/** Whether a dependency lets those that wait for it go on. */
export const isFulfilled = (dependency: Request | undefined): boolean =>
  dependency?.result?.outcome === 'succeeded';

export const isDue = ({ not_before: time }: RequestAttributes, now: Timestamp): boolean =>
  !time || time <= now;

/**
 * How a dependency blocks those that wait for it, if it does. A cancelled request does so at once, even while it
 * follows a container that runs on for others.
 */
export function blockageBy(dependency: Request | undefined): Blockage | undefined {
  const fate = dependency && !isFulfilled(dependency) && fateOf(dependency);
  if (!fate) return undefined;
  const firstCause = dependency.blocked?.firstCause ?? dependency.blocked?.by;
  return {
    reason: `It waited for ${dependency.uuid}, which ${fate}.`,
    by: dependency.uuid,
    ...(firstCause && { firstCause }),
  };
}

/** What became of a request that has not succeeded. Undefined while it still may. */
export function fateOf(request: Request): string | undefined {
  const outcome = request.result?.outcome;
  if (request.blocked) return 'could not run';
  if (outcome === 'failed') return 'failed';
  if (outcome === 'unmatched') return 'found no existing result';
  if (request.deleted) return 'was deleted';
  return outcome === 'cancelled' || isWithdrawn(request) ? 'was cancelled' : undefined;
}

/** A request that another names, with the field that names it. */
export interface DependencyReference {
  uuid: string;
  field: string;
  /** Whether its output is mounted. Otherwise it is only in `after`. */
  mounted: boolean;
}

/** Why a request with these attributes may not wait for `dependency`. Another user's is reported as not found. */
export function checkDependency(
  caller: Caller,
  { requesting_container_uuid: parent }: RequestAttributes,
  { uuid, field, mounted }: DependencyReference,
  dependency: Request | undefined,
): Refusal | undefined {
  if (!dependency || !mayRead(caller, dependency)) return invalid(field, `the request ${uuid} was not found`);
  if (mounted && dependency.status !== 'Uncommitted' && dependency.attributes.output_path === null)
    return invalid(field, `the request ${uuid} has no output`);
  if (parent !== null && dependency.container === parent)
    return invalid(field, `would make a cycle: ${uuid} ends only with this request's parent, ${parent}`);
  return undefined;
}

/** What a look at a waiting request's dependencies, and at the time, has found. */
export type WaitFinding = { progress: WaitProgress } | { plan: Plan } | { blocked: Blockage };

/** A finding may be stale, or a repeat. It then records nothing. */
export function advanceWait(request: Request, finding: WaitFinding): RequestEvent[] {
  if (!isWaiting(request)) return [];
  if ('blocked' in finding) return [{ type: 'RequestBlocked', data: finding.blocked }];
  if ('plan' in finding) return [{ type: 'RequestPlanned', data: { plan: finding.plan } }];
  return finding.progress.remaining < request.wait.remaining
    ? [{ type: 'RequestWaitAdvanced', data: finding.progress }]
    : [];
}
