import { InvalidArgumentError, type Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import type { GcOptions } from './gc';

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 24 * 3600 };

function duration(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9})([smhd]?)$/.exec(text) ?? [];
  if (amount === undefined) throw new InvalidArgumentError('It must be a time such as 90s, 10m, 2h or 7d.');
  return Number(amount) * (SECONDS[unit] ?? 1);
}

export function addStorageCommands(program: Command): void {
  addCommand(
    program,
    'trash <uuid...>',
    "Move collections, or requests' output and log collections, to the trash.",
  )
    .option('--now', 'delete them for good, so that gc can take their blocks')
    .action(async (uuids: string[], options: CommonOptions & { now?: boolean }) =>
      (await import('./trash')).trash(uuids, options),
    );
  addCommand(program, 'untrash <uuid...>', 'Bring collections back from the trash.').action(
    async (uuids: string[], options: CommonOptions) => (await import('./trash')).untrash(uuids, options),
  );
  addCommand(program, 'gc', 'Remove the blocks that nothing needs. For administrators.')
    .option('--dry-run', 'say what would be removed, and change nothing')
    .option(
      '--grace <time>',
      'keep what was stored or used this lately: 1m or more, and longer than any upload under way (default: as long as a signature lasts, 14d)',
      duration,
    )
    .option(
      '--deleted-outputs',
      "also reclaim containers whose outputs are deleted, though their logs' collections are not",
    )
    .action(async (options: GcOptions) => (await import('./gc')).collectGarbage(options));

  const repo = program.command('repo').description('Register, list and remove git repositories.');
  addCommand(
    repo,
    'add <name> <url>',
    'Let every user mount a repository by name, and print its UUID.',
  ).action(async (name: string, url: string, options: CommonOptions) =>
    (await import('./repositories')).addRepository(name, url, options),
  );
  addCommand(repo, 'ls', 'List repositories.').action(async (options: CommonOptions) =>
    (await import('./repositories')).listRepositories(options),
  );
  addCommand(repo, 'rm <name>', 'Remove a repository, given its name or UUID.').action(
    async (name: string, options: CommonOptions) =>
      (await import('./repositories')).removeRepository(name, options),
  );
}
