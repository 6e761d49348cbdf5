import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { condaForge, ensureProgram, execute, findProgram, freePort } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { CHECKOUT, scratch, servers } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { buildImages, docker, dockerEnv } from './support/images';

const folder = scratch('compose');
let [env, secrets, client] = [];

const compose = (...args) =>
  execute('docker', ['compose', ...args], { cwd: folder, env: { ...dockerEnv, ...env } });
const healthOf = async (service) =>
  (
    await docker('inspect', '--format={{.State.Health.Status}}', (await compose('ps', '-q', service)).trim())
  ).trim();

const COMPOSE = {
  name: 'docker-compose',
  advice: 'Install micromamba.',
  sources: condaForge('docker-compose', '2.40.1'),
};

/** A configuration folder with which `docker compose` is conda-forge's, whatever the machine has. */
async function configWithCompose() {
  const [config, PATH] = [
    scratch('docker-config'),
    path.dirname(await findProgram('micromamba', process.env)),
  ];
  const program = await ensureProgram(COMPOSE, { env: { ...process.env, PATH }, say: console.error });
  fs.mkdirSync(path.join(config, 'cli-plugins'));
  fs.symlinkSync(program, path.join(config, 'cli-plugins/docker-compose'));
  return config;
}

const up = () =>
  compose('up', '--detach').catch(async (error) => {
    throw new Error(`${error.message}\n${await compose('logs', '--tail=10')}`);
  });

beforeAll(async () => {
  const images = await buildImages();
  for (const name of ['compose.yaml', 'nats.conf', 'new-env.sh', 'prepare-mongodb.mjs'])
    fs.copyFileSync(path.join(CHECKOUT, 'deploy', name), path.join(folder, name));
  await execute(path.join(folder, 'new-env.sh'), []);
  secrets = Object.fromEntries(
    fs
      .readFileSync(path.join(folder, '.env'), 'utf8')
      .split('\n')
      .map((line) => line.split('=')),
  );
  const override = { services: { executor: { environment: { REPRISE_EXECUTOR_DRAIN_SECONDS: '1' } } } };
  fs.writeFileSync(path.join(folder, 'compose.override.yaml'), JSON.stringify(override));
  env = {
    ...images,
    COMPOSE_PROJECT_NAME: `reprise-test-${randomText(8)}`,
    DOCKER_CONFIG: await configWithCompose(),
    DOCKER_SOCKET: new URL(servers.dockerUrl).pathname,
    WORK_DIR: path.join(folder, 'executor'),
    GATEWAY_PORT: await freePort(),
    NATS_PORT: await freePort(),
    EXECUTOR_MONITOR_PORT: await freePort(),
  };
  client = new Client(`http://127.0.0.1:${env.GATEWAY_PORT}`, secrets.ROOT_TOKEN);
  await up();
});

afterAll(async () => {
  if (!env) return;
  await compose('down', '--volumes');
  // Its lower layers stay, for the next run.
  await docker('rmi', '--no-prune', env.REPRISE_IMAGE);
});

it('comes up with an executor, under Compose 2', async () => {
  expect(await compose('version', '--short')).toMatch(/^2\./);
  await expect.poll(async () => (await client.get('/v1/nodes')).items).toHaveLength(1);
});

it('runs a job with an input, output in memory, and a way to the API', async () => {
  const { portable_data_hash } = await client.store({ 'words.txt': 'one two three\n' });
  const attributes = job('wc -w < /in/words.txt > /out/count; wget -qO /out/health $REPRISE_URL/healthz', {
    mounts: {
      '/in': { kind: 'collection', portable_data_hash },
      '/out': { kind: 'tmp', capacity: 2 ** 20, device_type: 'ram' },
    },
    runtime_constraints: { vcpus: 1, ram: 2 ** 26, API: true },
  });

  expect(await client.outputOf(attributes)).toEqual({ count: '3\n', health: '{"status":"ok"}' });
});

it('takes a request from a publisher, who cannot reach the services', async () => {
  const natsClient = await NatsClient.open(
    `nats://publisher:${secrets.PUBLISHER_PASSWORD}@127.0.0.1:${env.NATS_PORT}`,
  );
  try {
    const outcome = await natsClient.send('submit', {
      id: 'first',
      token: client.token,
      container_request: job('true'),
    });

    expect(outcome).toMatchObject({ status: 'accepted' });
    await expect(natsClient.ask('reprise.internal.reuse.settle', {})).rejects.toMatchObject({ code: '503' });
  } finally {
    await natsClient.nats.close();
  }
});

it('has the CLI in its image, and a healthy executor', async () => {
  const listed = await compose(
    'exec',
    '-T',
    '-e',
    `REPRISE_TOKEN=${client.token}`,
    '-e',
    'REPRISE_URL=http://127.0.0.1:7377',
    'gateway',
    'reprise',
    'nodes',
    '--json',
  );

  expect(listed).toContain(fs.readFileSync(path.join(env.WORK_DIR, 'id'), 'utf8'));
  await expect.poll(() => healthOf('executor'), { interval: 1000 }).toBe('healthy');
});

it('keeps its results, and a running container, when its containers are replaced', async () => {
  const attributes = job('echo kept > /out/note');
  const first = await client.run(attributes);
  const running = await client.submit(gated('echo survived > /out/note'));
  const container = await client.until(running, 'Running');

  await compose('stop');
  const stopped = (await compose('ps', '--all', '-q')).trim().split('\n');
  const ends = await docker('inspect', '--format={{.Name}} {{.State.ExitCode}}', ...stopped);
  expect(ends, await compose('logs', '--tail=5')).toMatch(/^(\S+ 0\n){6}$/);
  await compose('down');
  await up();

  await release(container);
  const { request } = await client.finished(running);
  expect(request.attempted_container_uuids).toEqual([container.uuid]);
  expect(await client.files(request.output_uuid)).toEqual({ note: 'survived\n' });
  const again = await client.run(attributes);
  expect(again.container.uuid).toBe(first.container.uuid);
  expect(await client.files(again.request.output_uuid)).toEqual({ note: 'kept\n' });
});

it("leaves restartable sequences to glibc, as MongoDB's image does not", async () => {
  const environment = await compose('exec', '-T', 'mongodb', 'cat', '/proc/1/environ');

  expect(environment.split('\0')).toContain('GLIBC_TUNABLES=glibc.pthread.rseq=1');
});

it('never replaces its secrets', async () => {
  await expect(execute(path.join(folder, 'new-env.sh'), [])).rejects.toThrow('exists');
});
