import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { Settings, shutdownSignal, sleep, startMonitor, Teardown, type Environment } from '@reprise/platform';
import { Connections } from '@reprise/service';
import type { CommonOptions } from '../terminal/options';
import { print, say } from '../terminal/output';
import { joinCluster, type FoundDatabase } from './cluster-checks';
import { SERVICES, type ServiceName } from './services';

const SERVICES_THAT_USE_BLOCKS: ServiceName[] = ['gateway', 'intake'];

/** Lets the caller refuse the database, or else note its id, before any service starts. */
export interface DatabaseGuard {
  check(found: FoundDatabase): void;
  remember(id: string): Promise<void>;
}

/** Starts services in this process. An executor beside a gateway uses that gateway, whose URL is put in `env`. */
export async function startServices(
  names: ServiceName[],
  env: Environment,
  teardown: Teardown,
  guard?: DatabaseGuard,
): Promise<void> {
  if (env.REPRISE_EXECUTOR_TOKEN && names.some((name) => name !== 'executor'))
    throw new Error('REPRISE_EXECUTOR_TOKEN is for a process that serves only the executor.');
  delayJitOptimisation();
  const connections = teardown.add(await Connections.open(new Settings(env)));
  const { settings, health, metrics, log } = connections;
  // Node prints its own warnings, and those of libraries, as plain text.
  process.removeAllListeners('warning').on('warning', ({ message }) => log.warn(message));
  const noticeMs = settings.number('REPRISE_DRAIN_NOTICE_SECONDS', 0) * 1000;
  const monitor = await startMonitor(settings, health, metrics);
  if (monitor) teardown.add(monitor);

  if (names.some((name) => name !== 'executor')) {
    const usesBlocks = names.some((name) => SERVICES_THAT_USE_BLOCKS.includes(name));
    const database = await joinCluster(connections, {
      usesBlocks,
      checkDatabase: (found) => guard?.check(found),
    });
    await guard?.remember(database);
  }
  for (const [name, load] of Object.entries(SERVICES)) {
    if (!names.includes(name as ServiceName)) continue;
    const { port } = teardown.add(await (await load()).start(connections));
    if (port !== undefined) env.REPRISE_URL = `http://${hostForUrl(env.REPRISE_HOST)}:${port}`;
  }
  health.phase = 'ok';
  teardown.defer(() => {
    health.phase = 'draining';
    log.info('Draining', { services: names });
    return sleep(noticeMs);
  });
}

/**
 * Node 20 optimises code that has barely run. That took a fifth of the services' CPU during their first few
 * hundred containers. Later releases of Node have no such flag.
 */
function delayJitOptimisation(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=500000');
}

function hostForUrl(host = ''): string {
  if (['', '0.0.0.0', '::'].includes(host)) return '127.0.0.1';
  return host.includes(':') ? `[${host}]` : host;
}

export async function serve(names: ServiceName[], { json }: CommonOptions): Promise<void> {
  const shutdown = shutdownSignal();
  const teardown = new Teardown();
  const env = { ...process.env };
  try {
    await startServices(names, env, teardown);
    const url = names.includes('gateway') ? env.REPRISE_URL : undefined;
    if (json) print(JSON.stringify({ services: names, url }));
    else say(`serving ${names.join(', ')}${url ? ` at ${url}` : ''}`);
    if (!shutdown.aborted) await once(shutdown, 'abort');
  } finally {
    await teardown.stop();
  }
}
