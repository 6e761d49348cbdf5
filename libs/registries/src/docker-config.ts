import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { isObject, type RegistryCredentials } from '@reprise/domain';
import { ifMissing, type Environment } from '@reprise/platform';
import { askHelper } from './credential-helper';
import { asObject, asText, parseJson, whyNotAnObject } from './json';
import { DOCKER_HUB, registryOf, type Reference } from './reference';

/** The address under which `docker login` keeps the credentials for Docker Hub. */
const HUB_ADDRESS = 'https://index.docker.io/v1/';

type Repository = Pick<Reference, 'registry' | 'repository'>;

/** The address by which engines and credential helpers know a registry. */
export const serverAddressOf = (registry: string): string =>
  registry === DOCKER_HUB ? HUB_ADDRESS : registry;

/**
 * The credentials that `docker pull` or `podman pull` would use on this host. The files are read each time, so a
 * new login needs no restart.
 */
export async function configuredCredentials(
  wanted: Repository,
  env: Environment,
): Promise<RegistryCredentials | undefined> {
  for (const file of configurationFiles(env)) {
    const text = await fs.readFile(file, 'utf8').catch(ifMissing);
    if (!text?.trim()) continue;
    const config = parseJson(text);
    if (!isObject(config)) throw new Error(`${file} ${whyNotAnObject(text)}`);

    const helper = asText(entryFor(wanted, config.credHelpers)) ?? asText(config.credsStore);
    const found =
      (helper === undefined ? undefined : await askHelper(helper, serverAddressOf(wanted.registry), env)) ??
      credentialsIn(asObject(entryFor(wanted, config.auths)), `the "auth" for ${wanted.registry} in ${file}`);
    if (found) return found;
  }
  return undefined;
}

/** A file that the environment names is the only one, so that an operator can keep other logins from an executor. */
function configurationFiles(env: Environment): string[] {
  const named = [env.REGISTRY_AUTH_FILE, env.DOCKER_CONFIG && path.join(env.DOCKER_CONFIG, 'config.json')];
  if (named.some(Boolean)) return named.filter((file): file is string => Boolean(file));
  const home = env.HOME || os.homedir();
  const session = env.XDG_RUNTIME_DIR && path.join(env.XDG_RUNTIME_DIR, 'containers/auth.json');
  return [
    path.join(home, '.docker/config.json'),
    ...(session ? [session] : process.getuid?.() === 0 ? ['/run/containers/0/auth.json'] : []),
    path.join(env.XDG_CONFIG_HOME || path.join(home, '.config'), 'containers/auth.json'),
  ];
}

/** Podman's keys may name a namespace or a repository, and the longest one counts. The path of a URL means nothing. */
function entryFor({ registry, repository }: Repository, entries: unknown): unknown {
  const scopeOf = (key: string): string =>
    key.includes('://') ? '' : key.replace(/^[^/]*\/?/, '').replace(/^v[12]\/?$|\/$/, '');
  const matches = Object.entries(asObject(entries))
    .map(([key, entry]) => ({ key, entry, scope: scopeOf(key) }))
    .filter(
      ({ key, scope }) =>
        registryOf(key) === registry && (!scope || `${repository}/`.startsWith(`${scope}/`)),
    );
  const isExact = (key: string): number => Number(key === serverAddressOf(registry));
  return matches.sort((a, b) => b.scope.length - a.scope.length || isExact(b.key) - isExact(a.key))[0]?.entry;
}

function credentialsIn(entry: Record<string, unknown>, authName: string): RegistryCredentials | undefined {
  const [identityToken, registryToken] = [asText(entry.identitytoken), asText(entry.registrytoken)];
  if (identityToken) return { identityToken };
  if (registryToken) return { registryToken };
  const auth = asText(entry.auth) ?? '';
  const pair = Buffer.from(auth, 'base64').toString();
  // Node's decoder passes over the characters that base64 does not have.
  if (auth && !(/^[\w+/=\s-]+$/.test(auth) && pair.includes(':')))
    throw new Error(`${authName} is not USERNAME:PASSWORD in base64`);
  const [, username = asText(entry.username), password = asText(entry.password)] =
    /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return password ? { username: username ?? '', password } : undefined;
}
