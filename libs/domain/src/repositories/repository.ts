import type { Fact, Owned, Stamped } from '../events/envelope';
import { fields, matching } from '../values/readers';
import { gitUrl } from './git-url';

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

const name = matching(
  (value) => value.length <= 128 && /^\w[\w.-]*(\/\w[\w.-]*)*$/.test(value),
  'a name such as tools or team/tools: up to 128 letters, digits, ".", "_", "-" and "/"',
);

export const readRepository = fields<{ name: string; fetch_url: string }, 'name' | 'fetch_url'>(
  { name, fetch_url: gitUrl },
  ['name', 'fetch_url'],
);
