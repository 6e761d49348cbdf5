import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Tool, ToolEvent } from './tool';

export const TOOL_EMITTERS: Record<ToolEvent['type'], Emitter> = { ToolCreated: 'intake' };

export const TOOL_COLUMNS: Columns = {};

export const toolRecord = (state: Tool): JsonObject => commonRecord('tool', state, state.user);

export const toolKeys = (_event: LogEvent): string[] => [];
