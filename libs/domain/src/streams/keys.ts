import type { LogEvent } from './catalog';

/**
 * Keys for searches across streams, such as "which containers have this fingerprint?". A decision that rests
 * on such a search guards its key, and is made again if an event may have added an answer. Keys are derived
 * from events and never stored, so a release can add a key.
 */
export const Keys = {
  fingerprint: (fingerprint: string) => `fingerprint/${fingerprint}`,
  content: (hash: string) => `content/${hash}`,
  /** Collections and projects of this name, whoever owns them. */
  name: (name: string) => `name/${name}`,
  username: (username: string) => `username/${username}`,
  repositoryName: (name: string) => `repository/${name}`,
  /** Applications of this name, whoever owns them. */
  applicationName: (name: string) => `application/${name}`,
  /** A user's applications that have been started. */
  applications: (user: string) => `applications/${user}`,
  links: (user: string) => `links/${user}`,
  /** Requests that were assigned this container. */
  attempts: (container: string) => `attempts/${container}`,
  /** Containers that have this output or log. */
  result: (hash: string) => `result/${hash}`,
  deletedRequests: 'deleted requests',
  /** Which requests wait, and for what. */
  waits: 'waits',
  /** The containers that are placed on executors, the executors that take work, and what users may start. */
  placements: 'placements',
} as const;

export function keysOf(event: LogEvent): string[] {
  switch (event.type) {
    case 'ContainerQueued':
      return [Keys.fingerprint(event.data.fingerprint)];
    case 'ContainerLocked':
    case 'ExecutorJoined':
    case 'ExecutorDrained':
    case 'ExecutorLeaving':
    case 'ExecutorLost':
    case 'UserLimited':
    case 'UserDisabled':
      return [Keys.placements];
    case 'ContainerCompleted':
    case 'ContainerCancelled':
      return [event.data.output, event.data.log].flatMap((content) =>
        content ? Keys.result(content.hash) : [],
      );
    case 'RequestDeleted':
      return [Keys.deletedRequests];
    case 'RequestDeferred':
    case 'RequestWaitAdvanced':
      return [Keys.waits];
    case 'RequestAssigned':
      return [Keys.attempts(event.data.container)];
    case 'CollectionCreated':
      return [Keys.content(event.data.content.hash), ...nameKey(event.data.attributes.name)];
    case 'ResultCollected': {
      // Whoever asks whether a container's log is kept guards the hash of that log.
      const { content, origin, attributes } = event.data;
      const ownLog = origin.ownLog ? [Keys.content(origin.ownLog)] : [];
      return [Keys.content(content.hash), ...ownLog, ...nameKey(attributes.name)];
    }
    case 'CollectionContentReplaced':
      return [Keys.content(event.data.content.hash)];
    case 'CollectionTrashScheduled':
      return [Keys.content(event.data.hash), ...nameKey(event.data.name)];
    case 'CollectionEdited':
    case 'ProjectEdited':
      return nameKey(event.data.changes.name);
    case 'ProjectCreated':
      return nameKey(event.data.attributes.name);
    case 'LinkCreated':
    case 'LinkEdited':
      return [Keys.links(event.owner ?? '')];
    case 'UserCreated':
      return [Keys.username(event.data.username)];
    case 'RepositoryRegistered':
      return [Keys.repositoryName(event.data.name)];
    case 'ApplicationCreated':
      return [Keys.applicationName(event.data.spec.name), Keys.applications(event.data.user)];
    case 'ApplicationStartRequested':
      return [Keys.applications(event.owner ?? '')];
    default:
      return [];
  }
}

const nameKey = (name: string | null | undefined): string[] => (name ? [Keys.name(name)] : []);
