import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Tool, ToolEvent } from './tool';

export const TOOL_EMITTERS: Record<ToolEvent['type'], Emitter> = {
  ToolImported: 'intake',
  ToolRemoved: 'intake',
};

export const TOOL_COLUMNS: Columns = { name: 'text', title: 'text', image: 'text' };

export const toolRecord = (tool: Tool): JsonObject => ({
  ...commonRecord('tool', tool, tool.user),
  name: tool.name,
  version: tool.release,
  title: tool.manifest.title ?? null,
  image: tool.reference,
  image_id: tool.image.id,
  manifest_version: tool.format,
});

/** A tool's UUID follows from its owner, name and version, so no decision looks across tools. */
export const toolKeys = (_event: LogEvent): string[] => [];
