import { Api } from '@reprise/client';
import { defaultDataDir, type Environment } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { isHttpUrl, isSameAddress } from './address';
import { clientEnvFile, readClientEnv } from './client-env';
import { readLogin, type Credentials } from './saved-login';

/** The stack that a command uses, and what chose it. */
export type Target =
  | { source: 'variables' | 'login'; url: string; token: string }
  /** A token here takes the place of the token in the directory's client.env. */
  | { source: 'data-dir'; dataDir: string; token?: string };

/** The order of precedence. Every variable outranks the login, so a login never redirects a script that sets one. */
export function chooseTarget({ dataDir }: CommonOptions, env: Environment): Target {
  const { REPRISE_URL: url, REPRISE_TOKEN: token } = env;
  if (dataDir !== undefined) {
    const tokenIsForAnother = url && url !== readClientEnv(dataDir)?.REPRISE_URL;
    return { source: 'data-dir', dataDir, token: tokenIsForAnother ? undefined : token };
  }
  if (url) return { source: 'variables', url: checkedUrl(url), token: token || savedTokenFor(url, env) };
  const login = env.REPRISE_DATA_DIR || token ? undefined : readLogin(env);
  if (login) return { source: 'login', ...login };
  return { source: 'data-dir', dataDir: defaultDataDir(env), token };
}

/** A saved token is sent only to the address that it was saved with. */
function savedTokenFor(url: string, env: Environment): string {
  const local = readClientEnv(defaultDataDir(env));
  if (local?.REPRISE_URL === url && local.REPRISE_TOKEN) return local.REPRISE_TOKEN;
  const login = readLogin(env);
  if (login && isSameAddress(login.url, url)) return login.token;
  throw new Error('REPRISE_URL is set, but REPRISE_TOKEN is not.');
}

function checkedUrl(url: string): string {
  if (!isHttpUrl(url)) throw new Error(`REPRISE_URL must be an http or https URL, but is "${url}".`);
  return url;
}

/** Undefined if the target is a data directory whose stack is not ready. */
export function credentialsOf(target: Target): Credentials | undefined {
  if (target.source !== 'data-dir') return { url: target.url, token: target.token.trim() };
  const local = readClientEnv(target.dataDir);
  if (!local?.REPRISE_URL) return undefined;
  const token = target.token || local.REPRISE_TOKEN;
  if (!token) throw new Error(`${clientEnvFile(target.dataDir)} has REPRISE_URL, but no REPRISE_TOKEN.`);
  return { url: checkedUrl(local.REPRISE_URL), token: token.trim() };
}

export function connect(options: CommonOptions): Api {
  const target = chooseTarget(options, process.env);
  const credentials = credentialsOf(target);
  if (credentials) return new Api(credentials.url, credentials.token);
  throw new Error(
    `No stack is running: ${clientEnvFile(options.dataDir ?? defaultDataDir(process.env))} is not there. Start one with "reprise up", name another's folder with --data-dir, run "reprise login", or set REPRISE_URL and REPRISE_TOKEN.`,
  );
}
