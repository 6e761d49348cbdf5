import { Option, type Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import type { UsageOptions } from './usage';

export function addInsightCommands(program: Command): void {
  addCommand(
    program,
    'why <uuid>',
    'Explain why a request ran, waits or was reused, or what an application waits for.',
  ).action(async (uuid: string, options: CommonOptions) => (await import('./why')).why(uuid, options));

  addCommand(
    program,
    'forget <container>',
    'Withdraw a bad result from reuse, and list what consumed its output.',
  )
    .option('--reason <text>', 'recorded in the event')
    .action(async (uuid: string, options: CommonOptions & { reason?: string }) =>
      (await import('./forget')).forget(uuid, options),
    );

  addCommand(program, 'rerun <request>', "Run a duplicate of a request's container.")
    .option('--check', 'compare the outputs, and exit with 1 if they or the exit codes differ')
    .action(async (uuid: string, options: CommonOptions & { check?: boolean }) =>
      (await import('./rerun')).rerun(uuid, options),
    );

  addCommand(program, 'usage', 'Show the compute that each user has used, and that reuse has saved.')
    .option('--intervals', 'list the allocation intervals instead of totals')
    .option('--user <name>', 'only this user')
    .option('--container <uuid>', 'only this container')
    .option('--since <time>', 'only requests created from then on')
    .option('--until <time>', 'only requests created up to then')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .action(async (options: UsageOptions) => (await import('./usage')).usage(options));
}
