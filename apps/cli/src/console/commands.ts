import type { Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';

export function addConsoleCommands(program: Command): void {
  addCommand(program, 'console', 'Print a link that signs you in to the web console, for an hour.').action(
    async (options: CommonOptions) => (await import('./link')).printLink(options),
  );
}
