import { mayRead, type Caller } from '../accounts/permissions';
import { hasEnded, type Container, type ContainerEvent, type NewContainer } from '../containers/container';
import type { Excuse, Plan, Request, RequestEvent } from '../requests/request';
import { invalid, type Refusal } from '../values/refusal';
import type { Requester } from './joining';
import { isReusable, whyNotSatisfied, type ContainerFilterTest } from './matching';
import type { Assignment } from './settlement';

/** A new container gets the low end of each range: it starts soonest, and fits the most executors. */
export function containerFor(request: Requester, plan: Plan): NewContainer {
  const { vcpus, ram, gpus } = plan.resources;
  return {
    fingerprint: plan.fingerprints[0],
    spec: plan.spec,
    resources: { vcpus: vcpus[0], ram: ram[0], gpus: gpus[0] },
    scheduling: plan.scheduling,
    runAs: request.user,
  };
}

export const queueContainer = (request: Request, plan: Plan): ContainerEvent[] => [
  { type: 'ContainerQueued', data: containerFor(request, plan) },
];

/** Whether an assignment takes a container that matches. A request that is to run alone takes only a result. */
export const takesMatch = ({ alone }: Assignment, match: Container): boolean => !alone || hasEnded(match);

export interface AssignContainer {
  container: string;
  reused: boolean;
  excuse?: Excuse;
}

/** The container that the request leaves was no attempt if it has not started and still could. */
export function assignContainer(
  previous: Container | undefined,
  { container, reused, excuse }: AssignContainer,
): RequestEvent[] {
  const replaces = previous && !previous.startedAt && isReusable(previous) ? previous.uuid : undefined;
  return [{ type: 'RequestAssigned', data: { container, reused, replaces, excuse } }];
}

/** Why a client may not choose the container `uuid` for its request. */
export function checkChosenContainer(
  request: Request,
  { caller, uuid, container }: { caller: Caller; uuid: string; container: Container | undefined },
  passes: ContainerFilterTest,
): Refusal | undefined {
  if (!container || !mayRead(caller, container))
    return invalid('container_uuid', `the container ${uuid} was not found`);
  const why = request.plan
    ? whyNotSatisfied(request, request.plan, container, passes)
    : 'the request is not committed';
  return why ? invalid('container_uuid', `${uuid} does not satisfy the request: ${why}`) : undefined;
}
