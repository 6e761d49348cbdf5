import { InvalidArgumentError, Option, type Command } from 'commander';
import { LISTED_STATES, type ListedState } from '@reprise/domain';
import { addCommand, repeated, wholeNumber } from '../terminal/options';
import { AT, timeOrAge } from '../terminal/times';
import type { ListOptions } from './options';

const LIST_HELP = `
A time is an age such as 10m, 2h or 7d, or in ISO 8601, and then in UTC unless it names a zone.

Examples:
  reprise ls --state failed,blocked --since 2h
  reprise ls --label study=7 --all
  reprise cancel $(reprise ls -qa --state waiting,queued --name fit)`;

function states(text: string, earlier: ListedState[] = []): ListedState[] {
  const given = text.split(',').map((word) => {
    const state = LISTED_STATES.find((each) => each.toLowerCase() === word.trim().toLowerCase());
    if (!state) throw new InvalidArgumentError(`Allowed choices are ${LISTED_STATES.join(', ')}.`);
    return state;
  });
  return [...earlier, ...given];
}

/** An empty filter, as from a variable that is not set, would otherwise select everything. */
function filled(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return text;
}

export function addListCommand(program: Command): void {
  addCommand(program, 'ls', 'List requests, the newest first.')
    .addOption(
      new Option('--state <state>', 'only those in this state, or in any of a list with commas')
        .choices(LISTED_STATES)
        .argParser(states),
    )
    .option(
      '-l, --label <name[=value]>',
      'only those with this label (repeatable)',
      (text, earlier?: string[]) => repeated(filled(text), earlier),
    )
    .option('--name <name>', "only those with this name, or the items of a pipeline's step", filled)
    .option('--user <user>', "only this user's", filled)
    .option('--batch <batch>', 'only those of this batch or pipeline', filled)
    .option('--search <words>', 'only those with these words in their name, image or command', filled)
    .option('--since <time>', 'only those created from then on', timeOrAge)
    .option('--until <time>', 'only those created up to then', timeOrAge)
    .option('-n, --limit <count>', 'how many', wholeNumber(1), 20)
    .addOption(new Option('-a, --all', 'list all, however many').conflicts('limit'))
    .option('--before <id>', 'the next page: only those created before this one', filled)
    .addOption(new Option('-q, --quiet', 'print only the UUIDs').conflicts('json'))
    .option('--containers', 'list containers instead')
    .option('--collections', 'list collections instead')
    .option('--kind <kind>', 'list any kind of object instead, such as executor, link or user')
    .option(...AT)
    .addHelpText('after', LIST_HELP)
    .action(async (options: ListOptions) => (await import('./list')).list(options));
}
