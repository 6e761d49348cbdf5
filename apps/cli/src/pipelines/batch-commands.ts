import { Option, type Command } from 'commander';
import type { BatchRequestState } from '@reprise/client';
import { addCommand, repeated, wholeNumber, type CommonOptions } from '../terminal/options';
import type { GetOptions, JobsOptions, ListOptions, WatchOptions } from './batch-actions';

const STATES: BatchRequestState[] = [
  'waiting',
  'queued',
  'running',
  'succeeded',
  'failed',
  'blocked',
  'cancelled',
];

const HELP = `
A submitted pipeline is a batch. A BATCH is its UUID, a unique prefix of that, or its name.

Example:
  reprise submit -d pipeline.yaml && reprise batch watch pipeline.yaml --output ./results`;

export function addBatchCommands(program: Command): void {
  const batch = program
    .command('batch')
    .description('Follow, download or cancel a pipeline that was submitted earlier.')
    .addHelpText('after', HELP);

  addCommand(batch, 'ls', 'List batches, the newest first.')
    .option('-n, --limit <count>', 'how many', wholeNumber(1), 20)
    .option('-q, --quiet', 'print only UUIDs')
    .action(async (options: ListOptions) => (await import('./batch-actions')).list(options));

  addCommand(batch, 'show <batch>', 'Show the progress of each step, and what has failed.').action(
    async (id: string, options: CommonOptions) => (await import('./batch-actions')).show(id, options),
  );

  addCommand(batch, 'jobs <batch>', "List a batch's jobs, with their requests.")
    .addOption(new Option('--state <state>', 'only those in this state').choices(STATES))
    .option('--step <name>', 'only those of this step')
    .option('-q, --quiet', 'print only UUIDs')
    .action(async (id: string, options: JobsOptions) => (await import('./batch-actions')).jobs(id, options));

  addCommand(batch, 'watch <batch>', 'Follow a batch to its end, as submit does. Ctrl-C does not cancel it.')
    .option('-o, --output <dir>', 'then download the results into this folder')
    .action(async (id: string, options: WatchOptions) =>
      (await import('./batch-actions')).watch(id, options),
    );

  addCommand(batch, 'get <batch> [destination]', 'Download the results that exist, to STEP/ or STEP/ITEM/.')
    .option('-o, --output <dir>', 'the destination, in place of the argument')
    .option('--step <name>', 'download this step, even if another step mounts it (repeatable)', repeated)
    .action(
      async (id: string, destination: string | undefined, options: GetOptions & { output?: string }) => {
        if (destination !== undefined && options.output !== undefined)
          throw new Error('Give the destination as an argument or with --output, but not both.');
        return (await import('./batch-actions')).get(id, destination ?? options.output ?? '.', options);
      },
    );

  addCommand(batch, 'cancel <batch>', 'Cancel the jobs that have not finished.').action(
    async (id: string, options: CommonOptions) => (await import('./batch-actions')).cancel(id, options),
  );
}
