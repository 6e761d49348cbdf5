import type { Caller } from '../accounts/permissions';
import type { Collection } from '../collections/collection';
import type { Container, ContainerEvent } from '../containers/container';
import { countOf } from '../containers/request-set';
import { forbidden, type Decision } from '../values/refusal';

/** Withdraws a container's result from reuse, when a person asks. */
export function forgetContainer(
  container: Container,
  caller: Caller,
  reason: string | null,
): Decision<ContainerEvent> {
  if (!caller.admin && container.runAs !== caller.user)
    return forbidden('only an administrator, or the user whose request made a container, can withdraw it');
  return container.forgotten ? [] : [{ type: 'ContainerForgotten', data: { reason } }];
}

/** A request that still claims a container has yet to get its collections. */
export const isReclaimable = ({ reclaimed, claims }: Container): boolean =>
  !reclaimed && countOf(claims) === 0;

/** Gives up an ended container's output and log to garbage collection, unless the collection `keptBy` needs them. */
export function reclaimContainer(container: Container, keptBy: Collection | undefined): ContainerEvent[] {
  return isReclaimable(container) && !keptBy ? [{ type: 'ContainerReclaimed', data: {} }] : [];
}
