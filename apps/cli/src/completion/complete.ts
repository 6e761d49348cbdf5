import type { Command } from 'commander';
import { truncate } from '../terminal/format';
import { print, printable } from '../terminal/output';
import { suggest } from './suggestions';

const MAX_DESCRIPTION_LENGTH = 80;

/** Answers a shell's completion script, in the form that scripts.ts describes. */
export async function complete(program: Command, words: string[]): Promise<void> {
  const { prefix, candidates, paths, ids, dataDir } = suggest(program, words);
  const recent = ids ? await (await import('./recent-ids')).recentIds(ids, prefix, dataDir) : [];
  const lines = [...candidates, ...recent].map(
    ({ text, description }) => `${text}\t${truncate(printable(description), MAX_DESCRIPTION_LENGTH)}`,
  );
  print([paths ?? 'none', ...lines].join('\n'));
}
