import type { Command } from 'commander';
import { addCommand, wholeNumber } from '../terminal/options';
import type { PoisonListOptions } from './poison-messages';

export function addPublishingCommands(program: Command): void {
  addCommand(program, 'poison', 'List the messages from NATS that could not be handled, the latest first.')
    .option('-n, --limit <count>', 'list at most this many (default: 100)', wholeNumber(1, 100))
    .option('--before <sequence>', 'list only those before this one', wholeNumber(0))
    .action(async (options: PoisonListOptions) =>
      (await import('./poison-messages')).listPoisonMessages(options),
    );
}
