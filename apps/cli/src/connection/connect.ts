import { Api } from '@reprise/client';
import { defaultDataDir } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { clientEnvFile, readClientEnv } from './client-env';

/**
 * Connects to the stack that `--data-dir` names; else to the stack that the environment names; else to the
 * default stack.
 */
export function connect({ dataDir }: CommonOptions): Api {
  const { env } = process;
  const folder = dataDir ?? defaultDataDir(env);
  const envUrl = dataDir === undefined && env.REPRISE_URL;
  const stack = envUrl && env.REPRISE_TOKEN ? undefined : readClientEnv(folder);
  const url = envUrl || stack?.REPRISE_URL;
  if (!url) {
    throw new Error(
      `No stack is running: ${clientEnvFile(folder)} is not there. Start one with "reprise up", name another's folder with --data-dir, or set REPRISE_URL and REPRISE_TOKEN.`,
    );
  }
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new Error(`REPRISE_URL must be an http or https URL, but is "${url}".`);

  // Send each token only to the URL that it came with, whether from client.env or from the environment.
  const [stackToken, envToken] = [
    url === stack?.REPRISE_URL && stack.REPRISE_TOKEN,
    url === (env.REPRISE_URL || url) && env.REPRISE_TOKEN,
  ];
  const token = envToken || stackToken;
  if (!token) throw new Error('REPRISE_URL is set, but REPRISE_TOKEN is not.');
  return new Api(url, token.trim());
}
