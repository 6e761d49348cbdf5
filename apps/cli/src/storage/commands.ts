import type { Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import { duration } from '../terminal/times';
import type { GcOptions } from './gc';

export function addStorageCommands(program: Command): void {
  addCommand(
    program,
    'trash <id...>',
    "Move collections, or requests' output and log collections, to the trash.",
  )
    .option('--now', 'delete them for good, so that gc can take their blocks')
    .action(async (ids: string[], options: CommonOptions & { now?: boolean }) =>
      (await import('./trash')).trash(ids, options),
    );
  addCommand(program, 'untrash <id...>', 'Bring collections back from the trash.').action(
    async (ids: string[], options: CommonOptions) => (await import('./trash')).untrash(ids, options),
  );
  addCommand(program, 'gc', 'Remove the blocks that nothing needs. For administrators.')
    .option('--dry-run', 'say what would be removed, and change nothing')
    .option(
      '--grace <duration>',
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
