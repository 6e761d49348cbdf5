import { Option, type Command } from 'commander';
import { addCommand, memorySize, repeated, wholeNumber, type CommonOptions } from '../terminal/options';
import type { ListOptions } from './list';
import type { LogOptions } from './logs';
import type { RunOptions } from './run';
import type { ShowOptions } from './show';

const RUN_HELP = `
The command writes its results to /out. Reprise exits with the container's code, or with 125 if it
could not run it or deliver all of its output. Ctrl-C cancels the request.

Example:
  reprise run --image debian:12 --input ./data:/in --output ./results -- sh -c 'wc -l /in/* > /out/lines'`;

const AT = ['--at <position|time>', 'as things stood at this position in the log, or at this time'] as const;

export function addRequestCommands(program: Command): void {
  addCommand(program, 'run [command...]', 'Run a container, or reuse an earlier run of the same thing.')
    .usage('--image <image> [options] -- [command...]')
    .requiredOption('--image <image>', 'a Docker reference, or a collection that holds an image')
    .option(
      '-i, --input <source:target>',
      'mount a local file or folder, or a collection, read-only (repeatable)',
      repeated,
    )
    .option('-o, --output <dir>', 'download /out into this folder')
    .option('-e, --env <name=value>', 'set an environment variable (repeatable)', repeated)
    .option('--stdin <file>', "feed a file to standard input; - is this command's own")
    .option(
      '--stdout <name>',
      'save standard output as this file in /out, whatever its size, and do not print it',
    )
    .option('-w, --workdir <dir>', "the working directory (default: the image's)")
    .option('--vcpus <count>', 'CPUs', wholeNumber(1), 1)
    .addOption(
      new Option('--memory <size>', 'memory, such as 512M or 4G')
        .argParser(memorySize)
        .default(2 ** 30, '1G'),
    )
    .option('--timeout <seconds>', 'cancel an attempt that runs for longer', wholeNumber(1))
    .option('--priority <number>', 'from 1 to 1000; higher goes first', wholeNumber(1, 1000), 500)
    .option('--name <name>', "the request's name")
    .option('--no-reuse', 'run even if a result exists')
    .option('-d, --detach', "print the request's UUID and return at once")
    .passThroughOptions()
    .addHelpText('after', RUN_HELP)
    .action(async (command: string[], options: RunOptions) => (await import('./run')).run(command, options));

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
