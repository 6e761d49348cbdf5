import type { Fact, Owned, Stamped } from '../events/envelope';
import { invalid, type Decision } from '../values/refusal';

interface Registration {
  /** The administrator who registered it. */
  user: string;
  name: string;
  url: string;
}

/** A git repository that an administrator has offered to every user, under a name. */
export type Repository = Stamped<Registration & Owned>;

export type RepositoryEvent = Fact<'RepositoryRegistered', Registration> | Fact<'RepositoryRemoved'>;

export function evolveRepository(state: Repository, event: RepositoryEvent): Registration & Owned {
  switch (event.type) {
    case 'RepositoryRegistered':
      return { ...event.data, deleted: false };
    case 'RepositoryRemoved':
      return { ...state, deleted: true };
  }
}

/** `taken` says whether another repository has the name. */
export function registerRepository(registration: Registration, taken: boolean): Decision<RepositoryEvent> {
  if (taken) return invalid('name', `${registration.name} is taken`);
  return [{ type: 'RepositoryRegistered', data: registration }];
}

export const removeRepository = (repository: Repository): RepositoryEvent[] =>
  repository.deleted ? [] : [{ type: 'RepositoryRemoved', data: {} }];
