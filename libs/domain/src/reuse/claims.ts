import { hasEnded, type Claim, type Container, type ContainerEvent } from '../containers/container';
import { withClaim } from '../containers/evolve';
import { entryFor } from '../containers/request-set';
import { isLongerLimit } from '../containers/run-spec';
import { isWithdrawn, type Request } from '../requests/request';
import { allowsPreemption } from './retries';

/** The claim that a request should have on its container. A child has its parent's priority. */
function claimOf(request: Request, container: Container, parent: Container | undefined): Claim {
  const priority = request.priority && parent ? Math.max(parent.priority, 1) : (request.priority ?? 0);
  const maxRunTime = request.plan?.scheduling.maxRunTime ?? 0;
  const hasOwnLimit = priority > 0 && isLongerLimit(container.scheduling.maxRunTime, maxRunTime);
  return {
    request: request.uuid,
    priority,
    preview: request.preview,
    ...(hasOwnLimit && { maxRunTime }),
    ...(allowsPreemption(request) && { preemptible: true }),
    ...(request.user !== container.runAs && { user: request.user }),
    ...(parent && { parent: parent.uuid }),
  };
}

/**
 * Updates a container's record of one request's claim, and stops or drops a container that no request wants.
 */
export function updateClaim(container: Container, request: Request, parent?: Container): ContainerEvent[] {
  const held = entryFor(container.claims, request.uuid);
  const interested = request.status !== 'Final' && request.container === container.uuid;
  const wanted = interested ? claimOf(request, container, parent) : undefined;
  const release: ContainerEvent = { type: 'ContainerReleased', data: { request: request.uuid } };
  if (hasEnded(container)) return held && !wanted ? [release] : [];
  if (held?.priority === wanted?.priority && held?.preview === wanted?.preview) return [];

  const changed = withClaim(container, request.uuid, wanted);
  return [wanted ? { type: 'ContainerClaimed', data: wanted } : release, ...stopIfUnwanted(changed)];
}

function stopIfUnwanted(container: Container): ContainerEvent[] {
  if (container.priority > 0) return [];
  if (container.status === 'Running')
    return container.stopping ? [] : [{ type: 'ContainerStopRequested', data: {} }];
  return container.demand.previews > 0 ? [] : [{ type: 'ContainerDropped', data: {} }];
}

/** Keeps a parent's list of unfinished children. */
export function updateChild(parent: Container, request: Request): ContainerEvent[] {
  const listed = entryFor(parent.children, request.uuid) !== undefined;
  const open = request.status === 'Committed' && !isWithdrawn(request) && !hasEnded(parent);
  if (listed === open) return [];
  return [{ type: open ? 'ContainerChildOpened' : 'ContainerChildClosed', data: { request: request.uuid } }];
}
