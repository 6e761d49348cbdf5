import { Option, type Command } from 'commander';
import { addCommand, memorySize, repeated, wholeNumber } from '../terminal/options';
import { timeLimit } from '../terminal/times';
import type { RunOptions } from './run';

const RUN_HELP = `
The command writes its results to /out. Reprise exits with the container's code, or with 125 if it
could not run it or deliver all of its output. Ctrl-C cancels the request.

Examples:
  reprise run --image debian:12 --input ./data:/in --output ./results -- sh -c 'wc -l /in/* > /out/lines'
  reprise run --image curlimages/curl --name fetch -d --internet --secret TOKEN --entrypoint sh -- \\
    -c 'curl -fH "Authorization: Bearer $TOKEN" -o /out/table.csv https://example.org/table.csv'
  reprise run --image debian:12 --input fetch/table.csv:/table.csv -- sort /table.csv`;

/** Commander would report a required option before an unknown one, and so hide a misspelling of it. */
function requireImage(run: Command): void {
  if (run.getOptionValue('image') === undefined)
    run.error(
      "error: required option '--image <image>' not specified\nOptions come first: reprise run --image IMAGE -- COMMAND",
    );
}

export function addRunCommand(program: Command): void {
  const run = addCommand(
    program,
    'run [command...]',
    'Run a container, or reuse an earlier run of the same thing.',
  )
    .usage('--image <image> [options] -- [command...]')
    .passThroughOptions()
    .addHelpText('after', RUN_HELP)
    .hook('preAction', requireImage)
    .action(async (command: string[], options: RunOptions) => (await import('./run')).run(command, options));

  run
    .optionsGroup('The container:')
    .option('--image <image>', 'a Docker reference, or a collection that holds an image')
    .addOption(
      new Option(
        '--pull <when>',
        "when to ask the image's registry (default: missing, if no executor has it)",
      ).choices(['always', 'missing', 'never']),
    )
    .option('--entrypoint <program>', `replace the image's ENTRYPOINT, and drop its CMD; "" leaves none`)
    .option('-w, --workdir <dir>', "the working directory (default: the image's)")
    .option(
      '-e, --env <name=value>',
      'set an environment variable (repeatable). Its value stays in the log for ever: use --secret for a password',
      repeated,
    )
    .option(
      '--secret <name>',
      "pass one of this shell's variables, and keep its value out of the log (repeatable)",
      repeated,
    )
    .option(
      '--secret-file <file[:target]>',
      'mount a text file, by default in /run/secrets, and keep its content out of the log (repeatable)',
      repeated,
    )
    .option('--internet', 'give the container a network; its result is then reused only for you');

  run
    .optionsGroup('Files:')
    .option(
      '-i, --input <source:target>',
      'mount a local file or folder, COLLECTION[/PATH], or REQUEST[/PATH], read-only. It waits for that request (repeatable)',
      repeated,
    )
    .option(
      '--exclude <pattern>',
      'leave what matches out of local input folders, as a line of .repriseignore does (repeatable)',
      repeated,
    )
    .option('-o, --output <dir>', 'download /out into this folder')
    .option('--stdin <file>', "feed a file to standard input; - is this command's own")
    .option(
      '--stdout <name>',
      'save standard output as this file in /out, whatever its size, and do not print it',
    )
    .option(
      '--scratch <path[:size]>',
      'mount empty, writable space that is not kept, such as /tmp:10G (repeatable)',
      repeated,
    );

  run
    .optionsGroup('Resources:')
    .option('--vcpus <count>', 'CPUs', wholeNumber(1), 1)
    .addOption(
      new Option('--memory <size>', 'memory, such as 512M or 4G')
        .argParser(memorySize)
        .default(2 ** 30, '1G'),
    )
    .option('--gpus <count>', 'GPUs', wholeNumber(0))
    .option('--partition <name>', 'run in this partition, or in any of several (repeatable)', repeated)
    .option('--preemptible', 'let the scheduler stop it for other work, and run it again later')
    .option('--timeout <duration>', 'cancel an attempt that runs for longer, such as 90s or 2h', timeLimit())
    .option(
      '--priority <number>',
      'from 1 to 1000; higher goes first (default: 500, or your limit)',
      wholeNumber(1, 1000),
    );

  run
    .optionsGroup('The request:')
    .option('--name <name>', "the request's name, which other commands take as its id")
    .option(
      '-l, --label <name=value>',
      'add a label, by which "reprise ls" can filter (repeatable)',
      repeated,
    )
    .option(
      '--retries <count>',
      'more attempts after a fault of the infrastructure, such as a lost executor. A non-zero exit code, a time-out and a missing command are never retried',
      wholeNumber(0, 999),
      2,
    )
    .option('--no-reuse', 'run even if a result exists')
    .option('-d, --detach', "print the request's UUID and return at once");
}
