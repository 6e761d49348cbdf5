import { execFile } from 'node:child_process';
import { isObject, type RegistryCredentials } from '@reprise/domain';
import { codeOf, type Environment } from '@reprise/platform';
import { parseJson } from './json';

const TIMEOUT_MS = 30_000;
/** What a helper prints, by its protocol, for a registry that it has nothing for. */
const NOT_FOUND = 'credentials not found in native keychain';
/** The user name with which a helper says that the secret is an identity token. */
const TOKEN_USER = '<token>';

/** Runs `docker-credential-NAME get`. An error never quotes what the helper printed, which could hold a secret. */
export function askHelper(
  name: string,
  address: string,
  env: Environment,
): Promise<RegistryCredentials | undefined> {
  const program = `docker-credential-${name}`;
  return new Promise((resolve, reject) => {
    const fail = (how: string): void => reject(new Error(`the credential helper ${program} ${how}`));
    const options = { env, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
    const helper = execFile(program, ['get'], options, (error, stdout) => {
      if (error && stdout.includes(NOT_FOUND)) return resolve(undefined);
      if (codeOf(error) === 'ENOENT') return fail('is not on the PATH');
      if (error) return fail(error.killed ? 'did not answer in time' : `failed with ${error.code}`);

      const answer = parseJson(stdout);
      if (!isObject(answer)) return fail('did not print a JSON object');
      const { Username: username, Secret: secret } = answer;
      if (typeof secret !== 'string' || secret === '') return resolve(undefined);
      if (username === TOKEN_USER) return resolve({ identityToken: secret });
      resolve({ username: typeof username === 'string' ? username : '', password: secret });
    });
    // A helper may exit without reading its input.
    helper.stdin?.on('error', () => undefined).end(address);
  });
}
