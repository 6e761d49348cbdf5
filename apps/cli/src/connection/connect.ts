import { Api } from '@reprise/client';
import { defaultDataDir } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { clientEnvFile, readClientEnv } from './client-env';

/** The stack that `--data-dir` names; else the one that the environment names; else the default one. */
export function connect({ dataDir }: CommonOptions): Api {
  const { env } = process;
  const folder = dataDir ?? defaultDataDir(env);
  const named = dataDir === undefined && env.REPRISE_URL;
  const stack = named && env.REPRISE_TOKEN ? undefined : readClientEnv(folder);
  const url = named || stack?.REPRISE_URL;
  if (!url) {
    throw new Error(
      `No stack is running: ${clientEnvFile(folder)} is not there. Start one with "reprise up", name another's folder with --data-dir, or set REPRISE_URL and REPRISE_TOKEN.`,
    );
  }
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new Error(`REPRISE_URL must be an http or https URL, but is "${url}".`);

  // A stack's own token goes to that stack and to no other, and so does the environment's.
  const [stackToken, ownToken] = [
    url === stack?.REPRISE_URL && stack.REPRISE_TOKEN,
    url === (env.REPRISE_URL || url) && env.REPRISE_TOKEN,
  ];
  const token = ownToken || stackToken;
  if (!token) throw new Error('REPRISE_URL is set, but REPRISE_TOKEN is not.');
  return new Api(url, token.trim());
}
