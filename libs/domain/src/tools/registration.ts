import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { ToolEvent } from './tool';

export const TOOL_EMITTERS: Record<ToolEvent['type'], Emitter> = {
  ToolImported: 'intake',
  ToolRemoved: 'intake',
};

/** A tool's UUID follows from its owner, name and version, so no decision looks across tools. */
export const toolKeys = (_event: LogEvent): string[] => [];
