import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Repository, RepositoryEvent } from './repository';

export const REPOSITORY_EMITTERS: Record<RepositoryEvent['type'], Emitter> = {
  RepositoryRegistered: 'intake',
  RepositoryRemoved: 'intake',
};

export const REPOSITORY_COLUMNS: Columns = { name: 'text', fetch_url: 'text' };

export const repositoryRecord = (state: Repository): JsonObject => ({
  ...commonRecord('repository', state, state.user),
  name: state.name,
  fetch_url: state.url,
});

/** Repositories of this name. */
export const repositoryKey = (name: string): string => `repository/${name}`;

export const repositoryKeys = (event: LogEvent): string[] =>
  event.type === 'RepositoryRegistered' ? [repositoryKey(event.data.name)] : [];
