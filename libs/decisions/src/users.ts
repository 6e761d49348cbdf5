import {
  entriesOf,
  isSystemUser,
  Keys,
  NO_RESOURCES,
  plusResources,
  type Container,
  type Resources,
  type User,
} from '@reprise/domain';
import { Terms } from '@reprise/read-models';
import type { Source } from './decider';
import type { Lookups } from './lookups';

/** Undefined for the system's user, who has no limits and cannot be disabled, and so costs no query. */
export async function loadUser(source: Source, uuid: string): Promise<User | undefined> {
  return isSystemUser(uuid) ? undefined : source.load('user', uuid);
}

/** The users who want a container to run, each once. */
export async function* usersWanting(source: Source, { claims }: Container): AsyncGenerator<string> {
  const seen = new Set<string>();
  for (const claim of entriesOf(claims)) {
    const request = claim.priority > 0 ? await source.load('request', claim.request) : undefined;
    if (!request || seen.has(request.user)) continue;
    seen.add(request.user);
    yield request.user;
  }
}

/** The Locked and Running containers that a user can read. The search is bounded by the size of the cluster. */
export function placedContainersOf(
  source: Source,
  lookups: Lookups,
  user: string,
): AsyncGenerator<Container> {
  return lookups.all(source, {
    kind: 'container',
    key: Keys.placements,
    find: (finder) => finder.allWithTerm(Terms.placedContainer),
    test: ({ lock, readers }) => lock !== null && readers.includes(user),
  });
}

/** The resources of the Locked and Running containers that a user wants. */
export async function runningUseOf(source: Source, lookups: Lookups, user: string): Promise<Resources> {
  let use = NO_RESOURCES;
  for await (const container of placedContainersOf(source, lookups, user)) {
    for await (const wanting of usersWanting(source, container)) {
      if (wanting !== user) continue;
      use = plusResources(use, container.resources);
      break;
    }
  }
  return use;
}
