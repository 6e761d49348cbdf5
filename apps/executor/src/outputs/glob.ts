import path from 'node:path';
import picomatch from 'picomatch';

/** Whether a path, relative to the output's root, is one that `output_glob` keeps. */
export function globMatcher(patterns: string[]): (relative: string) => boolean {
  const options = { dot: true, nobrace: true, noextglob: true, nonegate: true, posix: true, flags: 's' };
  // Only `*`, `?`, `[…]` and `**` are special; picomatch would read these as a regular expression's.
  const literal = patterns.map((pattern) =>
    pattern.replace(/\\.|[()|+{}"]/gs, (token) => (token.length > 1 ? token : `\\${token}`)),
  );
  return picomatch(
    literal.map((pattern) => path.posix.normalize(pattern).replace(/(?<=.)\/$/, '')),
    options,
  );
}
