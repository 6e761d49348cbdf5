import fs from 'node:fs';
import path from 'node:path';
import { decodeText } from '@reprise/documents';

export const clientEnvFile = (dataDir: string): string => path.join(dataDir, 'client.env');

/** `KEY=value` lines that a shell can source. A value is quoted only if a shell would misread it. */
export function formatEnv(values: Record<string, string>): string {
  const quoted = (value: string): string =>
    /^[\w@%+=:,./?-]*$/.test(value) ? value : `'${value.replaceAll("'", `'\\''`)}'`;
  return Object.entries(values)
    .map(([name, value]) => `${name}=${quoted(value)}\n`)
    .join('');
}

/** Quoted text, an escaped character, or a character that stands for itself. */
const PIECE = /'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\(.)|[^\s'"\\]/;
const ASSIGNMENT = new RegExp(
  `^[ \\t]*(?:export[ \\t]+)?(?<name>\\w+)[ \\t]*=[ \\t]*(?!#)(?<word>(?:${PIECE.source})*)`,
  'gm',
);

/** Reads each value as a shell reads a word, with nothing expanded. It also allows spaces around `=`. */
export function parseEnv(text: string): Record<string, string> {
  const unquoted = (word: string): string =>
    word.replace(
      new RegExp(PIECE, 'g'),
      (plain, single?: string, double?: string, escaped?: string) =>
        single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? plain,
    );
  return Object.fromEntries(
    Array.from(text.matchAll(ASSIGNMENT), ({ groups: { name = '', word = '' } = {} }) => [
      name,
      unquoted(word),
    ]),
  );
}

export function readClientEnv(dataDir: string): Record<string, string> | undefined {
  const file = clientEnvFile(dataDir);
  return fs.existsSync(file) ? parseEnv(decodeText(fs.readFileSync(file), file)) : undefined;
}
