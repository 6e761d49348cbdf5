import type { LogEvent, Request } from '@reprise/domain';

/** Leaves out the events about other users and requests that share a container. */
export function concerns({ uuid, user }: Request, event: LogEvent): boolean {
  switch (event.type) {
    case 'ContainerShared':
    case 'ContainerUnshared':
      return event.data.user === user;
    case 'ContainerClaimed':
    case 'ContainerReleased':
      return event.data.request === uuid;
    default:
      return true;
  }
}
