import type { Fact, Owned, Stamped } from '../events/envelope';

export type Repository = Stamped<Owned>;

export type RepositoryEvent = Fact<'RepositoryCreated', { user: string }>;

export function evolveRepository(_state: Repository, event: RepositoryEvent): Owned {
  return { ...event.data, deleted: false };
}
