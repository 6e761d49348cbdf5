import type { Container, ContainerEvent } from '../containers/container';
import type { Request } from '../requests/request';

/** A user may read a container for as long as one of their requests has it among its attempts. */
export const grantsAccess = (request: Request, user: string, container: Container): boolean =>
  !request.deleted && request.user === user && request.attempts.includes(container.uuid);

export function shareContainer(container: Container, { user }: Request): ContainerEvent[] {
  return container.readers.includes(user) ? [] : [{ type: 'ContainerShared', data: { user } }];
}

/** Whether the request's user can read the container, though no longer through this request. */
export const needsOtherGrant = (container: Container, request: Request): boolean =>
  container.readers.includes(request.user) && !grantsAccess(request, request.user, container);

/** `other` is another request that `grantsAccess` to the same user, if there is one. */
export function unshareContainer(
  container: Container,
  request: Request,
  other: Request | undefined,
): ContainerEvent[] {
  return needsOtherGrant(container, request) && !other
    ? [{ type: 'ContainerUnshared', data: { user: request.user } }]
    : [];
}
