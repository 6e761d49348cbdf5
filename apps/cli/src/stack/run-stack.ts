import { once } from 'node:events';
import fs from 'node:fs/promises';
import path from 'node:path';
import { Issuer } from '@reprise/bus';
import { Api } from '@reprise/client';
import {
  findDocker,
  freePort,
  startMongo,
  startNats,
  type Context,
  type LocalServer,
} from '@reprise/local-servers';
import {
  engineVariables,
  findEngine,
  ProcessLock,
  shutdownSignal,
  Teardown,
  writeAtomically,
  type Environment,
} from '@reprise/platform';
import { clientEnvFile, formatEnv } from '../connection/client-env';
import { signInLink } from '../console/link';
import { lockFile } from './data-dir';
import { DataDirChecks, SERVER_VARIABLES, type ServerName } from './data-dir-checks';
import { startServices } from './serve';
import { SERVICES, type ServiceName } from './services';
import { StackFile } from './stack-file';

export interface StackOptions {
  dataDir: string;
  port?: number;
}

export interface ReadyStack {
  url: string;
  /** Signs its holder in to the console as root, so it must not be logged. */
  link: string;
}

/** How the stack reports its progress to the command that started it. */
export interface Reporter {
  /** This process has the data directory to itself. */
  locked?(): void;
  say(this: void, message: string): void;
  ready(stack: ReadyStack): void;
}

const SHARED_WITH_CLIENTS = ['REPRISE_URL', 'REPRISE_TOKEN', 'REPRISE_NATS_URL', 'REPRISE_MONGODB_URL'];

/**
 * Skips the certificate check. Setting `SSL_CERT_FILE` to the generated certificate would also make pip and curl
 * trust no other.
 */
const forArvadosClients = (env: Environment): Record<string, string> => ({
  ARVADOS_API_HOST: new URL(env.REPRISE_URL ?? '').host,
  ARVADOS_API_TOKEN: env.REPRISE_TOKEN ?? '',
  ARVADOS_API_HOST_INSECURE: '1',
});

/** Runs the servers and every service, until a signal stops them or a server fails. */
export async function runStack({ dataDir, port }: StackOptions, reporter: Reporter): Promise<void> {
  const shutdown = shutdownSignal();
  const teardown = new Teardown();
  try {
    await fs.mkdir(dataDir, { recursive: true, mode: 0o700 });
    teardown.add(await ProcessLock.take(lockFile(dataDir), `A stack is already running in ${dataDir}`));
    // client.env signals that the stack is ready, so first remove any that a killed stack left.
    const removeClientEnv = (): Promise<void> => fs.rm(clientEnvFile(dataDir), { force: true });
    await removeClientEnv();
    reporter.locked?.();

    const env: Environment = {
      REPRISE_LOG_LEVEL: 'warn',
      ...process.env,
      REPRISE_EXECUTOR_ON_STOP: 'cancel',
    };
    if (port !== undefined) env.REPRISE_PORT = String(port);
    const stack = await StackFile.open(dataDir);
    const checks = new DataDirChecks(dataDir, stack, process.env);
    checks.beforeServersStart();
    const context = { env, say: reporter.say, signal: shutdown };
    const servers = await startServers({ dataDir, stack, own: checks.own }, context, teardown);
    if (shutdown.aborted) return;
    await startServices(Object.keys(SERVICES) as ServiceName[], env, teardown, {
      check: (found) => checks.checkDatabase(found),
      remember: (id) => stack.rememberDatabase(id, checks.own.mongodb),
    });
    const { REPRISE_URL: url = '', REPRISE_TOKEN: token = '' } = env;
    const link = await signInLink(new Api(url, token));

    teardown.defer(removeClientEnv);
    await writeAtomically(
      clientEnvFile(dataDir),
      formatEnv(
        servers.reduce((all, server) => ({ ...all, ...server.clientEnv }), {
          ...Object.fromEntries(SHARED_WITH_CLIENTS.map((name) => [name, env[name] ?? ''])),
          ...engineVariables(await findEngine(env)),
          ...forArvadosClients(env),
        }),
      ),
    );
    reporter.ready({ url, link: link.url });

    if (!shutdown.aborted)
      await Promise.race([once(shutdown, 'abort'), ...servers.map((server) => server.failure)]);
    reporter.say('stopping');
  } finally {
    await teardown.stop();
  }
}

/** Starts whatever the environment does not name, and completes `env` with all that the services need. */
async function startServers(
  { dataDir, stack, own }: { dataDir: string; stack: StackFile; own: Record<ServerName, boolean> },
  context: Context,
  teardown: Teardown,
): Promise<LocalServer[]> {
  const { env } = context;
  env.REPRISE_SECRET_KEY ||= stack.secrets.key;
  env.REPRISE_TOKEN = env.REPRISE_ROOT_TOKEN ||= stack.secrets.rootToken;
  if (env.REPRISE_S3_BUCKET) env.REPRISE_GIT_DIR ||= path.join(dataDir, 'git');
  else env.REPRISE_BLOCKS_DIR ||= path.join(dataDir, 'blocks');
  env.REPRISE_WORK_DIR ||= path.join(dataDir, 'executor');
  env.REPRISE_TLS_DIR ||= path.join(dataDir, 'tls');
  Object.assign(env, engineVariables(teardown.add(await findDocker(context))));

  const issuer = new Issuer(env.REPRISE_SECRET_KEY).publicKey;
  const servers: LocalServer[] = [];
  for (const [name, start] of [
    ['mongodb', startMongo],
    ['nats', startNats],
  ] as const) {
    if (!own[name]) continue;
    const password = stack.secrets[name];
    const choosePort = (): Promise<number> => stack.rememberPort(name, (last) => freePort(last));
    const options = { ...context, folder: path.join(dataDir, name), password, choosePort, issuer };
    const server = teardown.add(await start(options));
    env[SERVER_VARIABLES[name]] = server.url;
    servers.push(server);
  }
  return servers;
}
