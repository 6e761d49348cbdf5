import type { Container } from '../containers/container';
import { wasPreempted } from '../containers/preemptible';
import { entryFor } from '../containers/request-set';
import { withDefaults } from '../requests/attributes';
import type { Excuse, Request } from '../requests/request';
import { hasOtherTerms } from './joining';

/** After this many, excused attempts count like any other, so that no request is tried for ever. */
export const MAX_EXCUSES = 100;

/** After a request has been preempted this often, its container runs to its end. */
export const MAX_PREEMPTIONS = 5;

/** Whether a request lets its container be preempted. It does not once that would use one of its attempts. */
export function allowsPreemption({ attributes, excuses = [] }: Request): boolean {
  return (
    attributes.scheduling_parameters.preemptible === true &&
    excuses.length < MAX_EXCUSES &&
    excuses.filter((excuse) => excuse === 'preempted').length < MAX_PREEMPTIONS
  );
}

/** Whether the request had asked for the container to run by the time that it ended. A preview has not. */
export const ranFor = (container: Container, request: Request): boolean =>
  entryFor(container.claims, request.uuid)?.preview === false;

/** Why a Cancelled container uses none of the request's attempts, or undefined if it uses one. */
export function excuseFor(request: Request, container: Container): Excuse | undefined {
  // The orchestrator starts an application's instance again, with a new request.
  if (container.spec.hosting || (request.excuses?.length ?? 0) >= MAX_EXCUSES) return undefined;
  if (container.cancelCause === 'executor-stopped') return 'executor-stopped';
  if (wasPreempted(container)) return 'preempted';
  if (container.givenUp || !ranFor(container, request)) return 'not-wanted';
  const failed = container.cancelCause === 'timed-out' || container.cancelCause === 'failed';
  const { reused, plan } = request;
  return failed && reused && plan && hasOtherTerms(request, plan, container) ? 'other-terms' : undefined;
}

/** Whether another attempt would be Cancelled in the same way. */
export const wouldRecur = ({ cancelCause, jobFault }: Container): boolean =>
  cancelCause === 'timed-out' || jobFault === true;

/** Whether a request whose container was Cancelled gets another. */
export function mayRetry(request: Request, container: Container, excuse: Excuse | undefined): boolean {
  const used = request.attempts.length - (request.excuses?.length ?? 0) - (excuse ? 1 : 0);
  if (used >= request.attributes.container_count_max) return false;
  return (
    excuse !== undefined || !wouldRecur(container) || withDefaults(request.attributes).retry_on === 'any'
  );
}
