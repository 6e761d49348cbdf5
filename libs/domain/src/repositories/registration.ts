import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Repository, RepositoryEvent } from './repository';

export const REPOSITORY_EMITTERS: Record<RepositoryEvent['type'], Emitter> = { RepositoryCreated: 'intake' };

export const REPOSITORY_COLUMNS: Columns = {};

export const repositoryRecord = (state: Repository): JsonObject =>
  commonRecord('repository', state, state.user);

export const repositoryKeys = (_event: LogEvent): string[] => [];
