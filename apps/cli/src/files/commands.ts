import type { Command } from 'commander';
import { addCommand, repeated, type CommonOptions } from '../terminal/options';
import type { PutOptions } from './put';

export function addFileCommands(program: Command): void {
  addCommand(
    program,
    'put <path...>',
    "Store a folder's contents, or files, as a collection, and print its UUID and hash.",
  )
    .option('--name <name>', "the collection's name")
    .option(
      '--exclude <pattern>',
      'leave out what matches, as a line of .repriseignore does (repeatable)',
      repeated,
    )
    .action(async (paths: string[], options: PutOptions) => (await import('./put')).put(paths, options));

  addCommand(
    program,
    'get <id> [destination]',
    "Download a collection, or a request's or container's output. Add /PATH to the id for a part; a destination of - prints one file.",
  ).action(async (id: string, destination: string | undefined, options: CommonOptions) =>
    (await import('./get')).get(id, destination ?? '.', options),
  );
}
