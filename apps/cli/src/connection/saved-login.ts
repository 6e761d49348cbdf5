import fs from 'node:fs';
import path from 'node:path';
import { isObject } from '@reprise/domain';
import { configDir, writeAtomically, type Environment } from '@reprise/platform';

export interface Credentials {
  url: string;
  token: string;
}

export const loginFile = (env: Environment): string => path.join(configDir(env), 'login.json');

export function readLogin(env: Environment): Credentials | undefined {
  const file = loginFile(env);
  if (!fs.existsSync(file)) return undefined;
  const login = parseLogin(fs.readFileSync(file, 'utf8'));
  if (!login) throw new Error(`${file} is damaged. Run "reprise login" again, or "reprise logout".`);
  return login;
}

/** Drops the parser's own error, which would quote the token. */
function parseLogin(text: string): Credentials | undefined {
  try {
    const value: unknown = JSON.parse(text);
    if (!isObject(value) || typeof value.url !== 'string' || typeof value.token !== 'string')
      return undefined;
    return { url: value.url, token: value.token };
  } catch {
    return undefined;
  }
}

export async function saveLogin(login: Credentials, env: Environment): Promise<void> {
  await fs.promises.mkdir(configDir(env), { recursive: true, mode: 0o700 });
  await writeAtomically(loginFile(env), `${JSON.stringify(login, null, 2)}\n`, 0o600);
}
