import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { codeOf, ifMissing, messageOf } from '../errors/errors';
import { SettingError, type Environment } from '../settings/settings';

const DEFAULT_SOCKET = '/var/run/docker.sock';
const [PLAIN_PORT, TLS_PORT] = ['2375', '2376'];

/** Where a Docker or Podman engine listens. */
export interface EngineEndpoint {
  /** `unix://PATH`, `tcp://HOST:PORT` or `ssh://USER@HOST`. */
  url: string;
  /** What chose the address, such as `DOCKER_HOST`. Undefined for one of the usual sockets. */
  namedBy?: string;
  tls?: {
    /** Has whichever of ca.pem, cert.pem and key.pem are needed. */
    folder: string;
    verify: boolean;
  };
}

/** No setting names an engine, and none of the usual sockets accepts a connection. */
export class NoEngineError extends Error {}

const homeOf = (env: Environment): string => env.HOME || os.homedir();
const configFolderOf = (env: Environment): string => env.DOCKER_CONFIG || path.join(homeOf(env), '.docker');

/**
 * The engine that the `docker` command would use: that of DOCKER_HOST, of DOCKER_CONTEXT or of the current context,
 * whether it answers or not. If none of those is set, the first of `sockets` that accepts a connection.
 */
export async function findEngine(env: Environment, sockets = usualSockets(env)): Promise<EngineEndpoint> {
  const named = await namedEngine(env);
  if (named) return named;

  let denied: string | undefined;
  for (const socket of sockets) {
    const failure = await connectionFailure(socket);
    if (!failure) return { url: `unix://${socket}` };
    // Only root can enter /run/podman, so that failure does not show that there is a socket.
    if (codeOf(failure) === 'EACCES' && (await fs.stat(socket).catch(() => undefined))) denied ??= socket;
  }
  const advice = denied
    ? `Docker at unix://${denied} refuses this user. Join the group that owns that socket, or set DOCKER_HOST.`
    : 'No Docker engine answers. Start Docker, or Podman\'s socket ("systemctl --user start podman.socket"), or set DOCKER_HOST.';
  const config = configFolderOf(env);
  const note = await currentContext(config).then(
    () => '',
    () => ` ${path.join(config, 'config.json')} cannot be read as JSON, so no context was taken from it.`,
  );
  throw new NoEngineError(advice + note);
}

/** The sockets of Docker, rootless Docker, Docker Desktop, Colima, rootless Podman and Podman, in that order. */
export function usualSockets(env: Environment): string[] {
  const runtime = env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}`;
  return [
    DEFAULT_SOCKET,
    path.join(runtime, 'docker.sock'),
    ...['.docker/run', '.docker/desktop', '.colima/default'].map((folder) =>
      path.join(homeOf(env), folder, 'docker.sock'),
    ),
    path.join(runtime, 'podman/podman.sock'),
    '/run/podman/podman.sock',
  ];
}

/** The variables with which `findEngine` and the `docker` command choose this endpoint. */
export const engineVariables = ({ url, tls }: EngineEndpoint): Record<string, string> => ({
  DOCKER_HOST: url,
  ...(tls && { DOCKER_CERT_PATH: tls.folder, [tls.verify ? 'DOCKER_TLS_VERIFY' : 'DOCKER_TLS']: '1' }),
});

async function namedEngine(env: Environment): Promise<EngineEndpoint | undefined> {
  const host = env.DOCKER_HOST?.trim();
  if (host) {
    const url = normalUrl(host, 'DOCKER_HOST', Boolean(env.DOCKER_TLS_VERIFY || env.DOCKER_TLS));
    const verify = Boolean(env.DOCKER_TLS_VERIFY) || (!env.DOCKER_TLS && url.endsWith(`:${TLS_PORT}`));
    const folder = env.DOCKER_CERT_PATH || configFolderOf(env);
    const usesTls = url.startsWith('tcp://') && (verify || env.DOCKER_TLS);
    return { url, namedBy: 'DOCKER_HOST', ...(usesTls && { tls: { folder, verify } }) };
  }
  const config = configFolderOf(env);
  // The `docker` command also goes on without a configuration that it cannot read.
  const context = env.DOCKER_CONTEXT || (await currentContext(config).catch(() => undefined));
  return context && context !== 'default' ? contextEndpoint(config, context) : undefined;
}

async function currentContext(config: string): Promise<string | undefined> {
  const file = await readJson<{ currentContext?: unknown }>(path.join(config, 'config.json'));
  return typeof file?.currentContext === 'string' ? file.currentContext : undefined;
}

async function contextEndpoint(config: string, name: string): Promise<EngineEndpoint> {
  const namedBy = `the Docker context ${JSON.stringify(name)}`;
  const id = createHash('sha256').update(name).digest('hex');
  const context = await readJson<{ Endpoints?: { docker?: { Host?: unknown; SkipTLSVerify?: unknown } } }>(
    path.join(config, 'contexts/meta', id, 'meta.json'),
  );
  const { Host: host, SkipTLSVerify: skipVerify } = context?.Endpoints?.docker ?? {};
  if (typeof host !== 'string')
    throw new SettingError(
      `${config} has no Docker context ${JSON.stringify(name)}. Choose one of "docker context ls", or set DOCKER_HOST.`,
    );
  const folder = path.join(config, 'contexts/tls', id, 'docker');
  const usesTls = Boolean(skipVerify || (await fs.readdir(folder).catch(ifMissing))?.length);
  const url = normalUrl(host, namedBy, usesTls);
  return {
    url,
    namedBy,
    ...(usesTls && url.startsWith('tcp://') && { tls: { folder, verify: !skipVerify } }),
  };
}

/** Fills in what an address may leave out: the scheme, the port, or the socket's path. */
function normalUrl(address: string, namedBy: string, usesTls: boolean): string {
  if (address.startsWith('unix://')) return address === 'unix://' ? `unix://${DEFAULT_SOCKET}` : address;
  const full = address.includes('://') ? address.replace(/^https?:/, 'tcp:') : `tcp://${address}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url?.protocol === 'ssh:' && url.hostname) return full;
  if (url?.protocol === 'tcp:' && url.hostname)
    return `tcp://${url.hostname}:${url.port || (usesTls ? TLS_PORT : PLAIN_PORT)}`;
  throw new SettingError(
    `${JSON.stringify(address)}, which ${namedBy} names, is not an address such as unix:///var/run/docker.sock or tcp://host:2376.`,
  );
}

/** Undefined if there is no such file. */
async function readJson<T>(file: string): Promise<T | null | undefined> {
  try {
    const text = await fs.readFile(file, 'utf8').catch(ifMissing);
    return text === undefined ? undefined : (JSON.parse(text.replace(/^\uFEFF/, '')) as T | null);
  } catch (error) {
    throw new SettingError(`${file} cannot be read: ${messageOf(error)}`);
  }
}

const connectionFailure = (socket: string): Promise<Error | undefined> =>
  new Promise((resolve) => {
    const connection = net.connect(socket, () => resolve(void connection.destroy())).on('error', resolve);
  });
