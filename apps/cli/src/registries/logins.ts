import type { RegistryLoginRecord } from '@reprise/replies';
import { connect } from '../connection/connect';
import { formatTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable, say } from '../terminal/output';
import { readPassword } from '../terminal/read-secret';

export interface LoginOptions extends CommonOptions {
  username?: string;
  identityToken?: boolean;
}

const ROUTE = '/v1/registries';

function pathOf(address: string): string {
  // A path may be logged on its way, so a password must not get into one.
  if (address.includes('@'))
    throw new Error('Give the registry as a host alone, with no user name or password.');
  const [host] = address.replace(/^https?:\/\//i, '').split('/');
  if (!host) throw new Error('Give the registry as a host, such as registry.example.org.');
  return `${ROUTE}/${encodeURIComponent(host)}`;
}

export async function logIn(host: string, options: LoginOptions): Promise<void> {
  const { username, identityToken, json } = options;
  if (username === undefined && !identityToken) throw new Error('Give --username NAME, or --identity-token.');
  const [api, path] = [connect(options), pathOf(host)];
  const what = identityToken ? 'identity token' : 'password';
  const secret = await readPassword(`The ${what} for ${host}: `);
  if (secret === '')
    throw new Error(`No ${what} was given. Type it at the prompt, or send it on standard input.`);

  const body = identityToken ? { identity_token: secret } : { username, password: secret };
  const saved = await api.http.json<RegistryLoginRecord>('PUT', path, { json: body });
  if (json) printJson(saved);
  else
    say(
      `stored your login for ${saved.registry}; the registry checks it when you next run one of its images`,
    );
}

export async function logOut(host: string, options: CommonOptions): Promise<void> {
  const erased = await connect(options).http.json<RegistryLoginRecord>('DELETE', pathOf(host));
  if (options.json) printJson(erased);
  else say(`erased your login for ${erased.registry}`);
}

export async function listLogins(options: CommonOptions): Promise<void> {
  const { items } = await connect(options).http.json<{ items: RegistryLoginRecord[] }>('GET', ROUTE);
  if (options.json) return printJson({ items });
  if (items.length === 0) return say('you have no registry logins; "reprise registry login HOST" stores one');
  const rows = items.map(({ registry, username, saved_at }) => [
    registry,
    username ?? '(identity token)',
    formatTime(saved_at),
  ]);
  printTable([['REGISTRY', 'USERNAME', 'SAVED'], ...rows]);
}
