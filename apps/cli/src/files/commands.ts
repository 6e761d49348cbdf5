import type { Command } from 'commander';
import { addCommand, repeated } from '../terminal/options';
import type { GetOptions } from './get';
import type { PutOptions } from './put';

const GET_HELP = `
An id is a UUID, a hash, a name or a unique prefix. The destination is a folder, by default this one, or - for
standard output. Each of several ids gets a folder of its own there.

Examples:
  reprise get align ./results
  reprise get align/summary.txt -
  reprise get -o ./results $(reprise ls -q --label study=7 --state succeeded)`;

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

  addCommand(program, 'get <id...>', "Download collections, or requests' or containers' outputs.")
    .usage('[options] <id[/path]...> [destination]')
    .option('-o, --output <dir>', 'the destination; every argument is then an id')
    .addHelpText('after', GET_HELP)
    .action(async (args: string[], options: GetOptions) => (await import('./get')).get(args, options));
}
