import type { Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';

export function addHistoryCommands(program: Command): void {
  addCommand(
    program,
    'history <uuid>',
    "Print an object's events. A request's include those of its containers and results.",
  ).action(async (uuid: string, options: CommonOptions) =>
    (await import('./history')).history(uuid, options),
  );
}
