import fs from 'node:fs';
import ignore, { type Ignore } from 'ignore';
import { fileError } from '@reprise/client';

export const IGNORE_FILE = '.repriseignore';

/** Patterns, and the path in the collection that they are relative to: empty, or ending in a slash. */
interface PatternSet {
  base: string;
  patterns: Ignore;
}

// Without `allowRelativePaths`, the library refuses names such as `...`.
const noPatterns = (): Ignore => ignore({ ignoreCase: false, allowRelativePaths: true });

const escaped = (path: string): string => path.replace(/[\\*?[\]]/g, '\\$&');

/**
 * What to leave out of one folder, by gitignore's rules. `--exclude` decides first, then the folder's own ignore
 * file, and then those of the folders around it. Paths are those in the collection.
 */
export class IgnoreRules {
  private constructor(
    /** One set, or none. */
    private readonly excludes: PatternSet[],
    /** The innermost first. */
    private readonly files: PatternSet[],
  ) {}

  static excluding(patterns: string[]): IgnoreRules {
    return new IgnoreRules(
      patterns.length > 0 ? [{ base: '', patterns: noPatterns().add(patterns) }] : [],
      [],
    );
  }

  ignores(path: string, isFolder: boolean): boolean {
    for (const { base, patterns } of [...this.excludes, ...this.files]) {
      const { ignored, unignored } = patterns.test(path.slice(base.length) + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  /** The rules inside a folder that is not ignored. `ignoreFile` is where its ignore file is, if it has one. */
  inside(folder: string, ignoreFile: string | undefined): IgnoreRules {
    const files = this.files.map((set) => admitting(set, folder));
    if (ignoreFile !== undefined)
      files.unshift({ base: folder && `${folder}/`, patterns: noPatterns().add(readPatterns(ignoreFile)) });
    return new IgnoreRules(this.excludes, files);
  }
}

/** A set that ignores a folder would ignore all that is in it, although another set has overruled it with `!`. */
function admitting(set: PatternSet, folder: string): PatternSet {
  const { base, patterns } = set;
  const relative = `${folder.slice(base.length)}/`;
  if (!patterns.ignores(relative)) return set;
  return { base, patterns: noPatterns().add([patterns, `!/${escaped(relative)}`]) };
}

function readPatterns(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch (error) {
    throw fileError('read', file, error);
  }
}
