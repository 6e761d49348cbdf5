import type { Command } from 'commander';
import { addCommand, addOlderSpelling, repeated, wholeNumber, type CommonOptions } from '../terminal/options';
import { timeOrAge } from '../terminal/times';
import type { EventOptions } from './events';
import type { ReplayOptions } from './replay';
import type { VerifyOptions } from './verify';

const EVENTS_HELP = `
A time is an age such as 2h, or in ISO 8601, and then in UTC unless it names a zone.
With --json, each event is one line.

Examples:
  reprise events --type ContainerCancelled --since 2030-01-02
  reprise events --after now --follow`;

export function addHistoryCommands(program: Command): void {
  addCommand(
    program,
    'history <id>',
    "Print an object's events. A request's include those of its containers and results.",
  ).action(async (id: string, options: CommonOptions) => (await import('./history')).history(id, options));

  addCommand(program, 'events', 'Print the event log, or your part of it.')
    .option('--object <id>', 'only the events of this object (repeatable)', repeated)
    .option('--type <type>', 'only events of this type (repeatable)', repeated)
    .option('--user <user>', "only the events of this user's objects and containers")
    .option('--after <position|time>', 'start after this', timeOrAge)
    .option('--since <position|time>', 'start at this', timeOrAge)
    .option('--until <position|time>', 'end at this', timeOrAge)
    .option('-n, --limit <count>', 'stop after this many', wholeNumber(1))
    .option('-f, --follow', 'keep printing new events')
    .addHelpText('after', EVENTS_HELP)
    .action(async (options: EventOptions) => (await import('./events')).events(options));

  const replay = addCommand(
    program,
    'replay',
    'Rebuild the read models from the log and switch to them, while traffic goes on.',
  )
    .option('--publish <subject>', 'instead, publish events again to this NATS subject')
    .option('--since <position|time>', 'the first event to publish (default: 1)', timeOrAge)
    .option('--until <position|time>', 'the last event to publish (default: the latest)', timeOrAge)
    .action(async (options: ReplayOptions) => (await import('./replay')).replay(options));
  addOlderSpelling(replay, '--from', '--since');
  addOlderSpelling(replay, '--to', '--until');

  addCommand(
    program,
    'verify',
    'Replay the log, and name each difference in it, the read models and the blocks.',
  )
    .option('--quick', 'only look for each block, and do not read it')
    .action(async (options: VerifyOptions) => (await import('./verify')).verify(options));

  const setAside = addCommand(
    program,
    'set-aside',
    'List the objects that a service could not handle, and why.',
  )
    .allowExcessArguments(false)
    .action(async (options: CommonOptions) => (await import('./set-aside')).listSetAside(options));
  addCommand(setAside, 'retry [uuid]', 'Try one of them again, or all. For administrators.').action(
    async (uuid: string | undefined, _: CommonOptions, command: Command) =>
      (await import('./set-aside')).retrySetAside(uuid, command.optsWithGlobals()),
  );

  addCommand(program, 'export <file>', 'Write the whole history, and its blocks, to a file.').action(
    async (file: string, options: CommonOptions) => (await import('./archives')).exportTo(file, options),
  );

  addCommand(program, 'import <file>', 'Give an empty stack the history that "reprise export" wrote.').action(
    async (file: string, options: CommonOptions) => (await import('./archives')).importFrom(file, options),
  );
}
