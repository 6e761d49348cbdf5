import { InvalidArgumentError, type Command } from 'commander';
import { addCommand, addOlderSpelling, size, wholeNumber, type CommonOptions } from '../terminal/options';
import { timeLimit } from '../terminal/times';
import type { JobListOptions } from './jobs';
import type { RunOptions } from './run';

const RUN_HELP = `
INPUT is JSON text, a JSON or YAML file, or - for standard input. A file in it is a local path,
COLLECTION/PATH, or bx://jobs/JOB/output/PATH. The output message goes to standard output, and the
job's log to standard error. It exits with 0 after SUCCEEDED or WARNING. Ctrl-C cancels the job.

Example:
  reprise bx run text/word-count '{"texts": ["notes.txt"]}' --output ./results`;

/** BatchX's own client writes short options as `-v=4`. */
const allowLeadingEquals =
  (read: (text: string) => number) =>
  (text: string): number =>
    read(text.replace(/^=/, ''));

function megabytes(text: string): number {
  if (/^\d+$/.test(text)) return wholeNumber(1)(text);
  if (/[a-z]$/i.test(text)) return Math.ceil(size(text) / 2 ** 20);
  throw new InvalidArgumentError('It must be a whole number of MB, or a size such as 4G.');
}

export function addToolCommands(program: Command): void {
  const bx = program.command('bx').description('Import BatchX images, and run them as typed tools.');

  addCommand(bx, 'import <image>', "Read a Docker image's manifest, and register it as NAME:VERSION.").action(
    async (image: string, options: CommonOptions) => (await import('./images')).importImage(image, options),
  );
  addCommand(bx, 'images', 'List the imported tools.').action(async (options: CommonOptions) =>
    (await import('./images')).list(options),
  );
  addCommand(bx, 'show <name[:version]>', "Describe a tool's inputs and outputs.").action(
    async (address: string, options: CommonOptions) => (await import('./images')).show(address, options),
  );
  addCommand(bx, 'rm <name:version>', 'Remove a tool. Its jobs and its Docker image stay.').action(
    async (address: string, options: CommonOptions) => (await import('./images')).remove(address, options),
  );
  addCommand(bx, 'validate <file>', 'Check a manifest. It needs no stack.').action(
    async (file: string, options: CommonOptions) => (await import('./images')).validate(file, options),
  );

  const run = addCommand(
    bx,
    'run <name[:version]> <input>',
    'Run a tool, or reuse an earlier job with the same input.',
  )
    .option('--vcpus <count>', 'CPUs (default: 1)', allowLeadingEquals(wholeNumber(1)))
    .option(
      '--memory <size>',
      "MB, or a size such as 4G (default: the tool's minMem)",
      allowLeadingEquals(megabytes),
    )
    .option(
      '--gpus <count>',
      'GPUs (default: 1 if the tool requires one)',
      allowLeadingEquals(wholeNumber(0)),
    )
    .option('-o, --output <dir>', 'download /batchx/output into this folder')
    .option('--timeout <duration>', 'cancel an attempt that runs for longer, such as 90s or 2h', timeLimit())
    .option('--priority <number>', 'from 1 to 1000; higher goes first (default: 500)', wholeNumber(1, 1000))
    .option('--name <name>', "the job's name")
    .option('--no-reuse', 'run even if a result exists')
    .option('-d, --detach', "print the job's UUID and return at once")
    .addHelpText('after', RUN_HELP)
    .action(async (address: string, input: string, options: RunOptions) =>
      (await import('./run')).run(address, input, options),
    );
  // The spellings of BatchX's own client.
  addOlderSpelling(run, '-v', '--vcpus');
  addOlderSpelling(run, '-m', '--memory');
  addOlderSpelling(run, '-g', '--gpus');

  addCommand(bx, 'jobs', 'List jobs, the newest first.')
    .option('-n, --limit <count>', 'how many', wholeNumber(1, 1000), 20)
    .action(async (options: JobListOptions) => (await import('./jobs')).list(options));
  addCommand(bx, 'job <uuid>', "Show a job's status, input and output.").action(
    async (uuid: string, options: CommonOptions) => (await import('./jobs')).show(uuid, options),
  );
}
