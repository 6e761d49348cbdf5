import type { Command } from 'commander';
import { addCommand, wholeNumber, type CommonOptions } from '../terminal/options';
import { AT, duration } from '../terminal/times';
import type { LogOptions } from './logs';
import { addRunCommand } from './run-command';
import type { ShowOptions } from './show';
import type { WaitOptions } from './wait';

const ID_HELP = `
An id is a UUID, a name, or a unique prefix of a UUID or of its last part.`;

const LOGS_HELP = `${ID_HELP}

Example:
  reprise logs -f --tail 20 align`;

const WAIT_HELP = `${ID_HELP}

It prints a code for each id, and exits with the first that is not 0. A request that ended with no exit code
counts as 125, and one that is unfinished after --timeout as 124. Ctrl-C cancels nothing.

Example:
  reprise wait align index && echo both succeeded`;

const CANCEL_HELP = `${ID_HELP}
A name means the one unfinished request that has it.

Example:
  reprise cancel $(reprise ls -qa --state waiting,queued --label study=7)`;

export function addRequestCommands(program: Command): void {
  addRunCommand(program);

  addCommand(program, 'show <id>', 'Show a request with its container, or any other object.')
    .option(...AT)
    .addHelpText('after', ID_HELP)
    .action(async (id: string, options: ShowOptions) => (await import('./show')).show(id, options));

  addCommand(program, 'logs <id>', "Print a request's or a container's standard output and error.")
    .option('-f, --follow', 'keep printing until it ends')
    .option('-n, --tail <lines>', 'start this many lines before the end of each stream', wholeNumber(0))
    .option('-t, --timestamps', 'start each line with its time')
    .option('--system', "also print the executor's notes")
    .addHelpText('after', LOGS_HELP)
    .action(async (id: string, options: LogOptions) => (await import('./logs')).logs(id, options));

  addCommand(program, 'wait <id...>', "Wait for requests or batches to end, and exit with the job's code.")
    .option('--timeout <duration>', 'stop waiting after this long, such as 90s or 2h', duration)
    .addHelpText('after', WAIT_HELP)
    .action(async (ids: string[], options: WaitOptions) => (await import('./wait')).wait(ids, options));

  addCommand(
    program,
    'cancel <id...>',
    'Cancel requests or batches. A container stops unless another request wants it.',
  )
    .addHelpText('after', CANCEL_HELP)
    .action(async (ids: string[], options: CommonOptions) => (await import('./cancel')).cancel(ids, options));
}
