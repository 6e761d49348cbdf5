import type { Fact, Owned, Stamped } from '../events/envelope';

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
