/** Mistakes that are hard to see, or that a parser's message does not explain. */
const COMMON_MISTAKES: [pattern: RegExp, advice: string][] = [
  [/^\s*```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'JSON has no comments'],
  [/[\u00a0\u2007\u202f\u3000]/, 'the line has a no-break or wide space; type a plain one'],
  [/[\u200b\u2060\ufeff]/, 'the line has an invisible character; type it again'],
  [/[‘’“”]/, 'the line has curly quotes; type straight ones'],
];

export function lineAndColumnOf(text: string, offset: number): string {
  let [line, start] = [1, 0];
  for (const { 0: end, index } of text.slice(0, Math.max(offset, 0)).matchAll(/\r\n?|\n/g))
    [line, start] = [line + 1, index + end.length];
  return `line ${line}, column ${Math.max(offset, 0) - start + 1}`;
}

/**
 * Describes a syntax error, from a parser's name for it such as `CommaExpected` or `TAB_AS_INDENT`. The message
 * gives the line and column, and never quotes the text, which may be a secret.
 */
export function syntaxError(text: string, offset: number, format: string, name: string): string {
  const cause = name
    .replace(/(?<=[a-z])[A-Z]/g, ' $&')
    .replaceAll('_', ' ')
    .toLowerCase();
  // A whole document may be on one line, so only 40 characters on each side are searched.
  const before = text.slice(Math.max(offset - 40, 0), offset).split(/[\r\n]/);
  const line = `${before.at(-1)}${text.slice(offset, offset + 40).split(/[\r\n]/)[0]}`;
  const advice = COMMON_MISTAKES.find(([pattern]) => pattern.test(line))?.[1];
  return `${lineAndColumnOf(text, offset)}: is not valid ${format}: ${cause}${advice ? `; ${advice}` : ''}`;
}
