import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Application, ApplicationEvent } from './application';

export const APPLICATION_EMITTERS: Record<ApplicationEvent['type'], Emitter> = {
  ApplicationCreated: 'intake',
};

export const APPLICATION_COLUMNS: Columns = {};

export const applicationRecord = (state: Application): JsonObject =>
  commonRecord('application', state, state.user);

export const applicationKeys = (_event: LogEvent): string[] => [];
