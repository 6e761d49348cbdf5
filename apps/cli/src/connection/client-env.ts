import fs from 'node:fs';
import path from 'node:path';

export const clientEnvFile = (dataDir: string): string => path.join(dataDir, 'client.env');

/** `KEY=value` lines that a shell can source. A value is quoted only if a shell would misread it. */
export function formatEnv(values: Record<string, string>): string {
  const quoted = (value: string): string =>
    /^[\w@%+=:,./?-]*$/.test(value) ? value : `'${value.replaceAll("'", `'\\''`)}'`;
  return Object.entries(values)
    .map(([name, value]) => `${name}=${quoted(value)}\n`)
    .join('');
}

export function parseEnv(text: string): Record<string, string> {
  const unquoted = (value: string): string =>
    /^(['"])(.*)\1$/.exec(value)?.[2]?.replaceAll(`'\\''`, "'") ?? value;
  const lines = text.matchAll(/^\s*(?:export\s+)?(\w+)\s*=\s*?(.*?)\s*$/gm);
  return Object.fromEntries(Array.from(lines, ([, name = '', value = '']) => [name, unquoted(value.trim())]));
}

export function readClientEnv(dataDir: string): Record<string, string> | undefined {
  const file = clientEnvFile(dataDir);
  return fs.existsSync(file) ? parseEnv(fs.readFileSync(file, 'utf8')) : undefined;
}
