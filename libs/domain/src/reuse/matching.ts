import { hasEnded, hasSucceeded, type Container } from '../containers/container';
import { isPersonal, RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import { isSpoiled, whyNotReusable } from '../containers/soundness';
import type { Filter } from '../filters/filter';
import { withDefaults } from '../requests/attributes';
import type { Plan } from '../requests/request';
import { whyNotJoinable, type Requester } from './joining';

/** Applies a request's `filters`. They name attributes of the API's records, which the domain does not know. */
export type ContainerFilterTest = (container: Container, filters: Filter[]) => boolean;

/** Once this is false it stays false, so read models leave such containers out of the index of candidates. */
export function isReusable(container: Container): boolean {
  const failed = hasEnded(container) && !hasSucceeded(container);
  return !(
    failed ||
    isSpoiled(container) ||
    container.stopping ||
    container.forgotten ||
    container.reclaimed
  );
}

/** Whether the container's result may depend on who ran it, and another than `user` did. */
export const isForOtherUser = ({ spec, unisolated, runAs }: Container, user: string): boolean =>
  (unisolated === true || isPersonal(spec)) && runAs !== user;

/** Why the system does not give `container` to `request`, or undefined if it may. */
export function mismatch(
  request: Requester,
  plan: Plan,
  container: Container,
  passes: ContainerFilterTest,
): string | undefined {
  return (
    whyNotSatisfied(request, plan, container, passes) ??
    (hasEnded(container) ? undefined : whyNotJoinable(request, plan, container))
  );
}

/** Why the result of `container` would not satisfy `request`. A client may choose any container whose result would. */
export function whyNotSatisfied(
  request: Requester,
  plan: Plan,
  container: Container,
  passes: ContainerFilterTest,
): string | undefined {
  if (!plan.fingerprints.includes(container.fingerprint)) return 'it runs something else';
  if (isForOtherUser(container, request.user)) return 'it had outside access as another user';
  const other = RESOURCE_NAMES.find((name) => !hasAcceptableAmount(request, plan, container, name));
  if (other)
    return `it has ${container.resources[other]} for ${other}, which is not what the request asks for`;
  const { filters } = request.attributes;
  if (filters.length > 0 && !passes(container, filters)) return "it does not pass the request's filters";
  if (isSpoiled(container)) return `its result may not be reused. ${whyNotReusable(container)}`;
  return isReusable(container) ? undefined : 'it failed, was cancelled or was withdrawn from reuse';
}

export function hasAcceptableAmount(
  request: Requester,
  plan: Plan,
  container: Container,
  name: keyof Resources,
): boolean {
  const [min, max] = plan.resources[name];
  const got = container.resources[name];
  return (got >= min && got <= max) || (name === 'ram' && isAcceptedWithLessRam(request, plan, container));
}

/**
 * Whether `accept_less_ram` lets the request have a container with less memory than it asks for. Only a success
 * shows that the memory was enough: an unfinished container might still run out.
 */
export function isAcceptedWithLessRam(request: Requester, plan: Plan, container: Container): boolean {
  const [asked] = plan.resources.ram;
  return (
    container.resources.ram < asked &&
    hasSucceeded(container) &&
    withDefaults(request.attributes).accept_less_ram
  );
}

const STAGES: Container['status'][] = ['Complete', 'Running', 'Locked', 'Queued'];

/** The specification's order: first finished, furthest along, most likely to start; then the oldest. */
export function byPreference(a: Container, b: Container): number {
  const age = a.createdPosition - b.createdPosition;
  if (a.status !== b.status) return STAGES.indexOf(a.status) - STAGES.indexOf(b.status);
  if (a.status === 'Complete' && b.status === 'Complete')
    return a.finishedAt === b.finishedAt ? age : a.finishedAt < b.finishedAt ? -1 : 1;
  return (a.status === 'Running' ? b.progress - a.progress : b.priority - a.priority) || age;
}
