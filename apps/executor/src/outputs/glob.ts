import path from 'node:path';
import picomatch from 'picomatch';

/** A test of one item, or `ANY_RUN`, which stands for any number of items. */
type Token = ((item: string) => boolean) | typeof ANY_RUN;

const ANY_RUN = Symbol('any run');
const OPTIONS = { dot: true, nobrace: true, noextglob: true, nonegate: true, posix: true, flags: 's' };
/** Stars, an escaped character, a class in brackets, or any other character. */
const NAME_TOKEN = /\*+|\\.|\[[!^]?\]?(?:\[:\w+:\]|\\.|[^\]\\]){0,255}\]|./gsu;

/**
 * Goes back only to the last `ANY_RUN`, so its cost is at most tokens times items. A regular expression tries
 * every way to divide a name among the stars, and `*a*a*a*a*a*a*b` would stop the executor for hours.
 */
function matches(tokens: Token[], items: string[]): boolean {
  let [next, lastRun, runEnd] = [0, -1, 0];
  for (let at = 0; at < items.length;) {
    const token = tokens[next];
    if (token === ANY_RUN) [lastRun, runEnd] = [next++, at];
    else if (token?.(items[at] as string)) [next, at] = [next + 1, at + 1];
    else if (lastRun < 0) return false;
    else [next, at] = [lastRun + 1, ++runEnd];
  }
  while (tokens[next] === ANY_RUN) next++;
  return next === tokens.length;
}

function characterToken(token: string): Token {
  if (token.startsWith('*')) return ANY_RUN;
  if (token === '?') return () => true;
  if (token.startsWith('[') && token.length > 2) {
    // Between letters, because picomatch treats a lone dot as a path.
    const inClass = picomatch(`x${token}x`, OPTIONS);
    return (character) => inClass(`x${character}x`);
  }
  const literal = token.replace(/^\\(?=.)/s, '');
  return (character) => character === literal;
}

function nameToken(pattern: string): Token {
  if (pattern === '**') return ANY_RUN;
  const tokens = (pattern.match(NAME_TOKEN) ?? []).map(characterToken);
  // A file whose name has brackets is also matched by that name as it is written.
  return (name) => name === pattern || matches(tokens, [...name]);
}

function pathTokens(pattern: string): Token[] {
  const names = path.posix
    .normalize(pattern)
    .replace(/(?<=.)\/$/, '')
    .split('/');
  const tokens = names.map(nameToken);
  // A final `**` also matches the name before it, unless that ends in a star. Stored results depend on this.
  const lastName = names.findLast((name) => name !== '**') ?? '';
  if (names.at(-1) === '**' && /(?<!\\)\*$/.test(lastName)) tokens.push(() => true);
  return tokens;
}

/** Whether a path, relative to the output's root, is one that `output_glob` keeps. Only `*`, `?`, `[…]` and `**` are special. */
export function globMatcher(patterns: string[]): (relative: string) => boolean {
  const compiled = patterns.map(pathTokens);
  return (relative) => {
    const names = relative.split('/');
    return relative !== '' && compiled.some((tokens) => matches(tokens, names));
  };
}
