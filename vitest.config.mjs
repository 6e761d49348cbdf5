import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const alias = [
  { find: /^@reprise\/(.+)$/, replacement: fileURLToPath(new URL('libs/$1/src/index.ts', import.meta.url)) },
];

/** A suite on real MongoDB, NATS and Docker, which `test/support/servers.ts` starts. */
const onServers = (name, timeout, overrides) => ({
  resolve: { alias },
  test: {
    name,
    include: [`test/${name}/**/*.spec.ts`],
    globalSetup: 'test/support/servers.ts',
    testTimeout: timeout,
    hookTimeout: timeout,
    expect: { poll: { timeout: 45_000, interval: 50 } },
    ...overrides,
  },
});

/** A service's own tests that need the servers. They sit beside its code. */
const SERVICE_TESTS = 'apps/**/*.system.spec.ts';

const IN_CHROMIUM = { globalSetup: ['test/console/chromium.ts', 'test/support/servers.ts'] };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        resolve: { alias },
        test: {
          name: 'unit',
          include: ['{apps,libs}/**/*.spec.ts'],
          exclude: [SERVICE_TESTS],
          testTimeout: 30_000,
          setupFiles: 'test/support/seed.ts',
        },
      },
      {
        resolve: { alias },
        test: { name: 'corpus', include: ['test/corpus/**/*.spec.ts'], testTimeout: 60_000 },
      },
      onServers('system', 120_000, { include: ['test/system/**/*.spec.ts', SERVICE_TESTS] }),
      onServers('robustness', 120_000),
      onServers('pipelines', 180_000),
      onServers('sharing', 180_000),
      onServers('applications', 400_000),
      onServers('runtimes', 300_000),
      onServers('engines', 600_000, {
        globalSetup: ['test/support/servers.ts', 'test/engines/support/setup.ts'],
      }),
      onServers('kubernetes', 600_000, {
        globalSetup: ['test/support/servers.ts', 'test/kubernetes/support/setup.ts'],
        // Some tests stop a node of the one cluster.
        fileParallelism: false,
      }),
      onServers('machines', 300_000),
      onServers('console', 120_000, IN_CHROMIUM),
      onServers('screenshot', 300_000, { ...IN_CHROMIUM, include: ['test/console/screenshot.ts'] }),
      onServers('faults', 300_000),
      onServers('upgrade', 300_000),
      onServers('deploy', 600_000),
      onServers('install', 600_000),
      onServers('interop', 900_000),
    ],
  },
});
