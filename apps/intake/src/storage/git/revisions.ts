import { invalid, type GitTreeMount } from '@reprise/domain';
import { GitFailure, type Git } from './git';

/** A range is searched this far back from its newest commit. */
const MAX_COMMITS = 10_000;
const MAX_WORDS = 100;

export interface GitObject {
  type: 'tree' | 'blob';
  id: string;
}

/** What a mount asks for: one commit, or the set that some words describe. */
export interface Revisions {
  words: string[];
  range: boolean;
  field: string;
}

/** Refuses what git would read as an option, a path, or a reflog entry of the local copy. */
export function revisionsOf({ commit, revisions }: GitTreeMount, at: string): Revisions {
  const field = `${at}.${commit === undefined ? 'revisions' : 'commit'}`;
  const words = commit === undefined ? (revisions ?? '').trim().split(/ +/) : [commit];
  if (words.length > MAX_WORDS) throw invalid(field, `has more than the limit of ${MAX_WORDS} revisions`);
  if (words.some((word) => word.length > 1000 || /^$|^\^*-|[\p{Cc}\s:\\]|@\{/u.test(word)))
    throw invalid(
      field,
      'is not a revision: one cannot be empty, start with "-", or hold a space, ":", "\\" or "@{"',
    );
  if (commit !== undefined && /^\^|\.\./.test(commit))
    throw invalid(field, 'is a range, which belongs in revisions');
  return { words, range: commit === undefined, field };
}

/** Whether the revision is a full hash, and so means the same commit whatever has been pushed since. */
export const isFixed = ({ words, range }: Revisions): boolean =>
  !range && /^[0-9a-f]{40}$/.test(words[0] ?? '');

/** The commits, newest first. Empty if git does not know one of the revisions. */
export async function commitsIn(git: Git, { words, range }: Revisions): Promise<string[]> {
  const args = range
    ? ['rev-list', '--date-order', `--max-count=${MAX_COMMITS}`, '--end-of-options', ...words, '--']
    : ['rev-parse', '--verify', '--end-of-options', `${words[0]}^{commit}`];
  try {
    return (await git.text(args)).match(/^[0-9a-f]{40}$/gm) ?? [];
  } catch (error) {
    const unknown =
      /bad (revision|object)|single revision|invalid (revision|symmetric)|ambiguous|expected commit/i;
    if (error instanceof GitFailure && unknown.test(error.message)) return [];
    throw error;
  }
}

/** The distinct objects at `path` in these commits, in the commits' order. Links on the way are followed. */
export async function objectsAt(git: Git, commits: string[], path: string): Promise<GitObject[]> {
  const questions = commits.map((commit) => (path === '' ? `${commit}^{tree}\n` : `${commit}:${path}\n`));
  const answers = await git.bytes(['cat-file', '--batch-check', '--follow-symlinks'], questions.join(''));
  const objects = new Map<string, GitObject>();
  for (let start = 0; start < answers.length;) {
    const end = answers.indexOf('\n', start);
    const line = answers.toString('latin1', start, end);
    const [, id, type] = /^([0-9a-f]{40}) (tree|blob) \d+$/.exec(line) ?? [];
    if (id) objects.set(id, { id, type: type as GitObject['type'] });
    // A link that git cannot follow is answered with a length, and then that many bytes.
    const [, length] = /^(?:symlink|dangling|loop|notdir) (\d+)$/.exec(line) ?? [];
    start = end + 1 + (length === undefined ? 0 : Number(length) + 1);
  }
  return [...objects.values()];
}
