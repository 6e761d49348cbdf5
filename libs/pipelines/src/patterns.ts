import path from 'node:path';

const FIRST_WILDCARD = /[*?[{\\]|[+@!]\(/;
const WILDCARD_ENDS = ['*', '?', ']', '}', ')', '\\'];

export interface MatchedFile {
  /** The path below the pattern's fixed folders. It names the item. */
  file: string;
  /** What the pattern matched from its first wildcard to its last. It pairs the matches of two patterns. */
  stem: string;
}

/** For `./reads/s*_R1.fq`, the match `reads/s7_R1.fq` has the file `s7_R1.fq` and the stem `7`. */
export function matchReader(pattern: string, folder: string): (match: string) => MatchedFile {
  const whole = pattern.replace(/(?<=.)\/$/, '');
  const first = whole.search(FIRST_WILDCARD);
  const nameStart = whole.lastIndexOf('/', first < 0 ? undefined : first) + 1;
  const base = path.resolve(folder, whole.slice(0, nameStart));
  const prefix = first < 0 ? '' : whole.slice(nameStart, first);
  const suffix =
    first < 0 ? '' : whole.slice(Math.max(...WILDCARD_ENDS.map((end) => whole.lastIndexOf(end))) + 1);

  return (match) => {
    const file = path.relative(base, path.resolve(folder, match)) || '.';
    const fits = file.startsWith(prefix) && file.endsWith(suffix);
    return { file, stem: fits ? file.slice(prefix.length, file.length - suffix.length) : file };
  };
}
