import { Option, type Command } from 'commander';
import { addCommand, memorySize, repeated, wholeNumber } from '../terminal/options';
import type { RunOptions } from './run';

const RUN_HELP = `
The command writes its results to /out. Reprise exits with the container's code, or with 125 if it
could not run it or deliver all of its output. Ctrl-C cancels the request.

Example:
  reprise run --image debian:12 --input ./data:/in --output ./results -- sh -c 'wc -l /in/* > /out/lines'`;

export function addRunCommand(program: Command): void {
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
}
