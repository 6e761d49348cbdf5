import type { LogEvent, Request } from '@reprise/domain';

/** A request's story is its own events, its containers' and those of the collections that it was given. */
export const streamsOf = ({ uuid, attempts, result }: Request): string[] =>
  [uuid, ...attempts, result?.output, result?.log].flatMap((stream) => stream ?? []);

/** Who else shares a container is no part of a request's story. */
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
