import {
  isSystemUser,
  Keys,
  NO_RESOURCES,
  payersOf,
  plusResources,
  scaleResources,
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

/** What counts against a user's running limits. A container that several users want is split among them. */
export async function runningUseOf(source: Source, lookups: Lookups, user: string): Promise<Resources> {
  let use = NO_RESOURCES;
  for await (const container of placedContainersOf(source, lookups, user)) {
    const payers = payersOf(container);
    if (payers.includes(user))
      use = plusResources(use, scaleResources(container.resources, 1 / payers.length));
  }
  return use;
}
