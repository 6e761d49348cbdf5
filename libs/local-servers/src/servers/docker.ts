import fs from 'node:fs/promises';
import http from 'node:http';
import path from 'node:path';
import {
  engineUnreachable,
  findEngine,
  NoEngineError,
  recordedProcess,
  ProcessLock,
  processIdentity,
  randomText,
  type EngineEndpoint,
  type Running,
} from '@reprise/platform';
import { canInstallPackages, findProgram, installPackages, searchPath } from '../installing/programs';
import { Daemon, type Context } from '../running/daemon';

/**
 * A short path, because socket paths are limited to 107 bytes. All stacks share one engine, because several
 * engines would overwrite each other's firewall rules.
 */
const RUN_DIR = '/run/reprise-docker';
const USERS_DIR = path.join(RUN_DIR, 'users');
const DATA_DIR = '/var/lib/reprise-docker';
export const OWN_ENGINE_URL = `unix://${RUN_DIR}/docker.sock`;
const LOCK_WAIT_MS = 10 * 60_000;

export type DockerEngine = Running & EngineEndpoint;

function ping(url: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = http.get(
      { socketPath: url.slice('unix://'.length), path: '/_ping', agent: false, timeout: 5000 },
      (response) => {
        response.resume();
        if (response.statusCode === 200) resolve();
        else reject(new Error(`it answered ${response.statusCode}`));
      },
    );
    request.on('error', reject).on('timeout', () => request.destroy(new Error('it did not answer')));
  });
}

export const mayRunOwnEngine = (): boolean => process.getuid?.() === 0 && process.platform === 'linux';

/** The engine that `findEngine` finds; else, for root on Linux, an engine that Reprise starts. */
export async function findDocker(context: Context): Promise<DockerEngine> {
  const mayRunOwn = mayRunOwnEngine();
  const endpoint = await findEngine(context.env).catch((error: unknown): EngineEndpoint => {
    if (error instanceof NoEngineError && mayRunOwn) return { url: OWN_ENGINE_URL };
    throw error;
  });
  if (endpoint.url === OWN_ENGINE_URL && mayRunOwn) return shareOwnEngine(context);
  // Other kinds of address need TLS or SSH, and the executor reports on those when it connects.
  if (endpoint.url.startsWith('unix://')) {
    await ping(endpoint.url).catch((error: unknown) => {
      throw new Error(engineUnreachable(endpoint, error));
    });
  }
  return { ...endpoint, stop: () => Promise.resolve() };
}

/**
 * Counts references with one file for each process that uses the engine. The first process starts the engine,
 * and the last stops it.
 */
async function shareOwnEngine(context: Context): Promise<DockerEngine> {
  const userFile = path.join(USERS_DIR, randomText(12));
  await exclusively(async () => {
    await ping(OWN_ENGINE_URL).catch(() => startOwnEngine(context));
    await fs.writeFile(userFile, (await processIdentity(process.pid)) ?? '');
  });
  return { url: OWN_ENGINE_URL, stop: async () => void (await leaveOwnEngine(userFile)) };
}

/** Gives up a killed process's share of Reprise's own engine, if it had one. True if that stopped the engine. */
export async function releaseDockerOf(identity: string): Promise<boolean> {
  // Only root has shares, and other users may be unable to read them.
  for (const name of await fs.readdir(USERS_DIR).catch(() => [])) {
    const userFile = path.join(USERS_DIR, name);
    if ((await fs.readFile(userFile, 'utf8').catch(() => '')) === identity) return leaveOwnEngine(userFile);
  }
  return false;
}

/** True if the engine had no other user, and was stopped. */
function leaveOwnEngine(userFile: string): Promise<boolean> {
  return exclusively(async () => {
    await fs.rm(userFile, { force: true });
    for (const other of await fs.readdir(USERS_DIR)) {
      if (await recordedProcess(path.join(USERS_DIR, other))) return false;
      await fs.rm(path.join(USERS_DIR, other));
    }
    return Daemon.clear(path.join(RUN_DIR, 'daemon'));
  });
}

async function exclusively<T>(work: () => Promise<T>): Promise<T> {
  await fs.mkdir(USERS_DIR, { recursive: true });
  const lock = await ProcessLock.take(
    path.join(RUN_DIR, 'lock'),
    'Another stack is starting or stopping Docker',
    LOCK_WAIT_MS,
  );
  return work().finally(() => lock.stop());
}

async function startOwnEngine(context: Context): Promise<void> {
  const { env, say, signal } = context;
  if (!(await findProgram('dockerd', env))) {
    if (!(await canInstallPackages(env)))
      throw new Error(
        'No Docker engine answers, and dockerd is not installed. Install Docker, or set DOCKER_HOST.',
      );
    await installPackages(['docker.io', 'iptables'], 'no Docker engine answers', context);
    // Where an init system runs, the package has started the machine's own engine.
    if (
      await ping('unix:///var/run/docker.sock').then(
        () => true,
        () => false,
      )
    ) {
      await fs.rm(OWN_ENGINE_URL.slice('unix://'.length), { force: true });
      return fs.symlink('/var/run/docker.sock', OWN_ENGINE_URL.slice('unix://'.length));
    }
  }
  say(`starting a Docker engine, with its images in ${DATA_DIR}`);
  const folder = path.join(RUN_DIR, 'daemon');
  await Daemon.clear(folder);
  await fs.rm(path.join(RUN_DIR, 'docker.pid'), { force: true });
  const args = [
    '--data-root',
    DATA_DIR,
    '--exec-root',
    path.join(RUN_DIR, 'exec'),
    '--pidfile',
    path.join(RUN_DIR, 'docker.pid'),
    '-H',
    OWN_ENGINE_URL,
  ];
  const daemon = await Daemon.start('Docker', folder, 'dockerd', args, {
    PATH: searchPath(env),
    ...proxiesOf(env),
  });
  await daemon.until(() => ping(OWN_ENGINE_URL), signal);
}

/** The engine outlives the stack that starts it, so it gets none of that stack's secrets. */
const proxiesOf = (env: Context['env']): Context['env'] =>
  Object.fromEntries(Object.entries(env).filter(([name]) => /_proxy$/i.test(name)));
