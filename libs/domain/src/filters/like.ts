/** The parts of an SQL `like` pattern: `%`, `_`, or a character, which a backslash may escape. */
const tokensOf = (pattern: string): string[] => pattern.match(/\\.|./gsu) ?? [];

const characterOf = (token: string): string => token.replace(/^\\(?=.)/s, '');

/**
 * The source of a regular expression for a pattern, to be used by MongoDB with the `s` flag. Each
 * run between two `%` is found once and never tried again, so no pattern makes it backtrack.
 */
export function likeSource(pattern: string): string {
  const runs = [''];
  for (const token of tokensOf(pattern)) {
    if (token === '%') runs.push('');
    else
      runs.push(
        runs.pop() + (token === '_' ? '.' : characterOf(token).replace(/[$()*+./?[\\\]^{|}]/, '\\$&')),
      );
  }
  const [first = '', ...rest] = runs;
  const last = rest.pop();
  const middle = rest.filter(Boolean).map((run, index) => `(?=(?<r${index}>.*?${run}))\\k<r${index}>`);
  return `^${first}${middle.join('')}${last === undefined ? '' : `.*${last}`}(?!.)`;
}

/** The same text for a character in each of its cases. The Turkish dotless i is no case of `I`. */
function foldCase(character: string): string {
  const upper = character.toUpperCase();
  return (upper.length === character.length && character !== 'ı' ? upper : character).toLowerCase();
}

/**
 * Matches a pattern in one pass over the text, by the shift-and algorithm: bit N of the state says that the
 * pattern's first N characters have matched. A regular expression would block for seconds on a long text.
 */
export function isLike(text: string, pattern: string, ignoreCase: boolean): boolean {
  const fold = ignoreCase ? foldCase : (character: string): string => character;
  const tokens = tokensOf(pattern);
  const words = (tokens.length >> 5) + 1;
  const setBit = (bits: Int32Array, bit: number): Int32Array => {
    bits[bit >> 5] = (bits[bit >> 5] as number) | (1 << bit);
    return bits;
  };
  const [stays, anyCharacter] = [new Int32Array(words), new Int32Array(words)];
  const advances = new Map<string, Int32Array>();
  let last = 0;
  for (const token of tokens) {
    if (token === '%') setBit(stays, last);
    else if (token === '_') setBit(anyCharacter, ++last);
    else {
      const character = fold(characterOf(token));
      advances.set(character, setBit(advances.get(character) ?? new Int32Array(words), ++last));
    }
  }

  const state = setBit(new Int32Array(words), 0);
  for (const character of text) {
    const advance = advances.get(fold(character)) ?? anyCharacter;
    let [carry, alive] = [0, 0];
    for (let word = 0; word < words; word++) {
      const before = state[word] as number;
      const moves = (advance[word] as number) | (anyCharacter[word] as number);
      alive |= state[word] = (((before << 1) | carry) & moves) | (before & (stays[word] as number));
      carry = before >>> 31;
    }
    if (alive === 0) return false;
  }
  return ((state[last >> 5] as number) & (1 << last)) !== 0;
}
