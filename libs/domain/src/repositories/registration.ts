import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { RepositoryEvent } from './repository';

export const REPOSITORY_EMITTERS: Record<RepositoryEvent['type'], Emitter> = {
  RepositoryRegistered: 'intake',
  RepositoryRemoved: 'intake',
};

/** Repositories of this name. */
export const repositoryKey = (name: string): string => `repository/${name}`;

export const repositoryKeys = (event: LogEvent): string[] =>
  event.type === 'RepositoryRegistered' ? [repositoryKey(event.data.name)] : [];
