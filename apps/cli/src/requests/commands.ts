import { Option, type Command } from 'commander';
import { addCommand, wholeNumber, type CommonOptions } from '../terminal/options';
import type { ListOptions } from './list';
import type { LogOptions } from './logs';
import { addRunCommand } from './run-command';
import type { ShowOptions } from './show';

const AT = ['--at <position|time>', 'as things stood at this position in the log, or at this time'] as const;

export function addRequestCommands(program: Command): void {
  addRunCommand(program);

  addCommand(program, 'ls', 'List requests, the newest first.')
    .addOption(
      new Option('--state <state>', 'only those in this state').choices([
        'Uncommitted',
        'Committed',
        'Final',
      ]),
    )
    .option('-n, --limit <count>', 'how many', wholeNumber(1, 1000), 20)
    .option('--containers', 'list containers instead')
    .option('--collections', 'list collections instead')
    .option('--kind <kind>', 'list any kind of object instead, such as executor, link or user')
    .option(...AT)
    .action(async (options: ListOptions) => (await import('./list')).list(options));

  addCommand(program, 'show <id>', 'Show a request with its container, or any other object.')
    .option(...AT)
    .action(async (id: string, options: ShowOptions) => (await import('./show')).show(id, options));

  addCommand(program, 'logs <id>', "Print a request's or a container's standard output and error.")
    .option('-f, --follow', 'keep printing until it ends')
    .option('-t, --timestamps', 'start each line with its time')
    .option('--system', "also print the executor's notes")
    .action(async (id: string, options: LogOptions) => (await import('./logs')).logs(id, options));

  addCommand(
    program,
    'cancel <request>',
    'Cancel a request. Its container stops unless another request wants it.',
  ).action(async (id: string, options: CommonOptions) => (await import('./cancel')).cancel(id, options));
}
