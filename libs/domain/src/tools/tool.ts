import type { Fact, Owned, Stamped } from '../events/envelope';

export type Tool = Stamped<Owned>;

export type ToolEvent = Fact<'ToolCreated', { user: string }>;

export function evolveTool(_state: Tool, event: ToolEvent): Owned {
  return { ...event.data, deleted: false };
}
