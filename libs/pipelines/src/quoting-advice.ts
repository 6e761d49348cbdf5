import { decodeText, normaliseText } from '@reprise/documents';
import { isRefusal, Refusal } from '@reprise/domain';

/** Lines on which a shell's syntax collides with YAML's. */
const COLLISIONS: [line: RegExp, advice: string][] = [
  [/^\s*run: +[^\s|>]/, 'to write a script with no quoting, put it on the lines below "run: |"'],
  [/\beach: +[^\s'"{][^\s,}]*[[{]/, 'quote a pattern that has brackets or braces'],
];

/** Adds to a YAML syntax error how to write the script or pattern on its line. Other errors are returned as they are. */
export function withQuotingAdvice(error: unknown, bytes: Uint8Array, file: string): unknown {
  if (!isRefusal(error, 'malformed')) return error;
  // A reason with a semicolon has advice already.
  const [, number] = /^line (\d+), column \d+: is not valid YAML[^;]*$/.exec(error.reason) ?? [];
  if (number === undefined) return error;
  const line = normaliseText(decodeText(bytes, file)).split('\n')[Number(number) - 1] ?? '';
  const advice = COLLISIONS.find(([pattern]) => pattern.test(line.slice(0, 1000)))?.[1];
  return advice ? new Refusal(error.code, `${error.reason}; ${advice}`, error.field) : error;
}
