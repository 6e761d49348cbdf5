/** Slips that are hard to see, or that a parser's own words do not point at. */
const SLIPS: [pattern: RegExp, advice: string][] = [
  [/^\s*```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'JSON has no comments'],
  [/[\u00a0\u2007\u202f\u3000]/, 'the line has a no-break or wide space; type a plain one'],
  [/[\u200b\u2060\ufeff]/, 'the line has an invisible character; type it again'],
  [/[‘’“”]/, 'the line has curly quotes; type straight ones'],
];

export function placeOf(text: string, offset: number): string {
  let [line, start] = [1, 0];
  for (const { 0: end, index } of text.slice(0, Math.max(offset, 0)).matchAll(/\r\n?|\n/g))
    [line, start] = [line + 1, index + end.length];
  return `line ${line}, column ${Math.max(offset, 0) - start + 1}`;
}

/**
 * Words a syntax error, from a parser's name for it such as `CommaExpected` or `TAB_AS_INDENT`. It gives
 * the place, and never quotes: the text may be a secret.
 */
export function syntaxError(text: string, offset: number, format: string, name: string): string {
  const cause = name
    .replace(/(?<=[a-z])[A-Z]/g, ' $&')
    .replaceAll('_', ' ')
    .toLowerCase();
  // A text that is all on one line has only its neighbourhood searched.
  const before = text.slice(Math.max(offset - 40, 0), offset).split(/[\r\n]/);
  const line = `${before.at(-1)}${text.slice(offset, offset + 40).split(/[\r\n]/)[0]}`;
  const advice = SLIPS.find(([pattern]) => pattern.test(line))?.[1];
  return `${placeOf(text, offset)}: is not valid ${format}: ${cause}${advice ? `; ${advice}` : ''}`;
}
