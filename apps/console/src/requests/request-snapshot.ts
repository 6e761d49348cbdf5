import type { LogEvent } from '@reprise/domain';
import { get, route } from '../api/http';
import {
  CONTAINER_ATTRIBUTES,
  REQUEST_ATTRIBUTES,
  type ContainerRecord,
  type List,
  type RequestRecord,
} from '../api/records';
import type { Loader } from '../resources/use-resource';

/** A request, its containers and its events at one position in the log. */
export interface RequestSnapshot {
  request: RequestRecord;
  /** The request's containers, the current one last. */
  attempts: ContainerRecord[];
  container: ContainerRecord | null;
  events: LogEvent[];
  withdrawn: boolean;
}

/** The request did not exist yet at the viewed position. `createdAt` is the position that created it. */
export interface NotYetCreated {
  createdAt: number;
}

export const snapshotLoader =
  (uuid: string): Loader<RequestSnapshot | NotYetCreated> =>
  async ({ at, signal }) => {
    const { items } = await get<List<LogEvent>>(route`/v1/history/${uuid}`, {}, { signal });
    const events = items.filter(({ position }) => position <= (at ?? Infinity));
    const requestEvents = events.filter(({ stream }) => stream === uuid);
    if (requestEvents.length === 0)
      return { createdAt: items.find(({ stream }) => stream === uuid)?.position ?? 0 };

    // The records are read as of the last of these events, so that all parts of the page agree.
    const read = <T>(path: string, attributes: readonly string[]): Promise<T> =>
      get<T>(path, { as_of: events.at(-1)?.position, select: attributes.join() }, { signal });
    const request = await read<RequestRecord>(
      route`/arvados/v1/container_requests/${uuid}`,
      REQUEST_ATTRIBUTES,
    );
    // The slider can stop after a container is assigned and before it is shared, when the user cannot read it yet.
    const shared = new Set(events.flatMap(({ type, stream }) => (type === 'ContainerShared' ? stream : [])));
    const attempts = await Promise.all(
      request.attempted_container_uuids
        .filter((attempt) => shared.has(attempt))
        .map((attempt) =>
          read<ContainerRecord>(route`/arvados/v1/containers/${attempt}`, CONTAINER_ATTRIBUTES),
        ),
    );
    const priorityWasSet = requestEvents.some(({ type }) =>
      ['RequestPrioritised', 'RequestCancelled', 'RequestLapsed'].includes(type),
    );
    return {
      request,
      attempts,
      container: attempts.find((attempt) => attempt.uuid === request.container_uuid) ?? null,
      events,
      withdrawn: priorityWasSet && !request.priority,
    };
  };
