import { Option, type Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import { timeOrAge } from '../terminal/times';
import type { UsageOptions } from './usage';

export function addInsightCommands(program: Command): void {
  addCommand(
    program,
    'why <id>',
    'Explain why a request failed, ran, waits or was reused. Of a batch, it says what failed, and of an application, what it waits for.',
  ).action(async (id: string, options: CommonOptions) => (await import('./why')).why(id, options));

  addCommand(
    program,
    'forget <id>',
    "Withdraw a container's or a request's result from reuse, and list what consumed its output.",
  )
    .option('--reason <text>', 'recorded in the event')
    .action(async (id: string, options: CommonOptions & { reason?: string }) =>
      (await import('./forget')).forget(id, options),
    );

  addCommand(program, 'rerun <id>', "Run a duplicate of a request's container.")
    .option('--check', 'compare the outputs, and exit with 1 if they or the exit codes differ')
    .action(async (id: string, options: CommonOptions & { check?: boolean }) =>
      (await import('./rerun')).rerun(id, options),
    );

  addCommand(
    program,
    'usage',
    'Show the compute that each user was given and really used, and that reuse has saved.',
  )
    .option('--intervals', 'list the allocation intervals instead of totals')
    .option('--user <user>', 'only this user')
    .option('--container <container>', 'only this container')
    .option('--since <time>', 'only requests created from then on: an age such as 7d, or a time', timeOrAge)
    .option('--until <time>', 'only requests created up to then', timeOrAge)
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .addOption(
      new Option('--shares', "show users' current fair shares instead of totals").conflicts([
        'intervals',
        'container',
        'since',
        'until',
        'csv',
      ]),
    )
    .action(async (options: UsageOptions & { shares?: boolean }) =>
      options.shares ? (await import('./shares')).shares(options) : (await import('./usage')).usage(options),
    );
}
