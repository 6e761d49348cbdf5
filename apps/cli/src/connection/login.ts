import fs from 'node:fs';
import { Api } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';
import { readSecret } from '../terminal/read-secret';
import { isPlainRemote, parseAddress, tlsAdvice } from './address';
import { loginFile, saveLogin, type Credentials } from './saved-login';

export type LoginOptions = CommonOptions & { timeout: number };

interface User {
  uuid: string;
  username: string;
  is_admin: boolean;
}

const OUTRANKING_VARIABLES = ['REPRISE_URL', 'REPRISE_TOKEN', 'REPRISE_DATA_DIR'];

export async function login(address: string, { json, timeout }: LoginOptions): Promise<void> {
  const url = parseAddress(address);
  if (isPlainRemote(url))
    say(`warning: ${url} is plain HTTP, so anyone on the network can read your token. Prefer https.`);
  const token = await readSecret(`Token for ${url}: `);
  if (!token) throw new Error('No token was given. Type it at the prompt, or send it to standard input.');
  if (!/^[!-~]+$/.test(token))
    throw new Error('A token is one word of ASCII, as "reprise token create" prints it.');

  const { uuid, username, is_admin } = await userOf({ url, token }, timeout).catch((error: unknown) => {
    const advice = tlsAdvice(url, messageOf(error));
    throw new Error(`Not logged in: ${messageOf(error)}${advice ? `\n${advice}` : ''}`, { cause: error });
  });
  await saveLogin({ url, token }, process.env);

  const file = loginFile(process.env);
  if (json) printJson({ url, user: { uuid, username, is_admin }, file });
  else say(`logged in to ${url} as ${username}; the token is in ${file}`);
  const outranking = OUTRANKING_VARIABLES.filter((name) => process.env[name]);
  if (outranking.length > 0)
    say(`warning: variables come before a login. To use it, run "unset ${outranking.join(' ')}"`);
}

async function userOf({ url, token }: Credentials, seconds: number): Promise<User> {
  const signal = AbortSignal.timeout(seconds * 1000);
  const notReprise = `${url} does not answer as a Reprise gateway does.`;
  let user: Partial<User> | null;
  try {
    user = await new Api(url, token, { forMs: 0, signal }).get<Partial<User> | null>('users', 'current');
  } catch (error) {
    if (signal.aborted) throw new Error(`${url} did not answer in ${seconds} s.`, { cause: error });
    if (isRefusal(error, 'unauthenticated'))
      throw new Error(`${url} refused the token: ${error.message}`, { cause: error });
    if (error instanceof SyntaxError || isRefusal(error, 'not-found'))
      throw new Error(notReprise, { cause: error });
    throw error;
  }
  if (typeof user?.username !== 'string') throw new Error(notReprise);
  return user as User;
}

export function logout({ json }: CommonOptions): void {
  const file = loginFile(process.env);
  const wasLoggedIn = fs.existsSync(file);
  fs.rmSync(file, { force: true });
  if (json) printJson({ logged_out: wasLoggedIn });
  else if (wasLoggedIn) say('logged out. The token itself works until "reprise token revoke" ends it');
  else say('you were not logged in');
}
