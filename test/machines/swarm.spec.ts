import path from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Teardown } from '@reprise/platform';
import { component, MiB, useApplications, website } from '../support/applications';
import { CLI, launch } from '../support/processes';
import { Executor, Host } from './support/hosts';

const RELAY = path.join(import.meta.dirname, 'support/relay.mjs');
const resources = { vcpus: 1, ram: 32 * MiB, gpus: 0 };

const fixture = useApplications({ REPRISE_LEASE_SECONDS: '12' });
const teardown = new Teardown();
const hosts = { manager: new Host(), worker: new Host() };
const { manager, worker } = hosts;
const executors = {};

/** The executor runs in its host's network, on whose loopback it finds the stack. */
async function addExecutor(name, host) {
  const { stack } = fixture;
  const executor = await Executor.enrol(stack, name, {
    DOCKER_HOST: host.url,
    REPRISE_EXECUTOR_PARTITIONS: 'swarm',
    REPRISE_EXECUTOR_VCPUS: '1.5',
    REPRISE_APP_STOP_SECONDS: '0',
  });
  const ports = [stack.url, executor.env.REPRISE_NATS_URL].map((url) => new URL(url).port);
  const pairs = ports.map((port) => [path.join(host.folder, `${port}.sock`), port]);
  for (const relay of [
    launch(process.execPath, [RELAY, ...pairs.flat()]),
    launch(...host.within(process.execPath, RELAY, ...pairs.flatMap((pair) => pair.toReversed()))),
  ])
    await teardown.add(relay).printed(/relaying/);
  teardown.defer(() => executor.stop('SIGKILL'));
  executor.launch = (args, options) => launch(...host.within(process.execPath, CLI, ...args), options);
  executors[name] = await executor.start();
}

// Two networks with one cable between them, and none to anywhere else.
beforeAll(async () => {
  await Promise.all([manager, worker].map((host) => teardown.add(host).start()));
  manager.run(
    'ip',
    'link',
    'add',
    'cable',
    'type',
    'veth',
    'peer',
    'name',
    'cable',
    'netns',
    String(worker.pid),
  );
  [manager, worker].forEach((host, index) => {
    host.run('ip', 'address', 'add', `192.0.2.${index + 1}/24`, 'dev', 'cable');
    host.run('ip', 'link', 'set', 'cable', 'up');
  });
  await manager.docker.swarmInit({ ListenAddr: '192.0.2.1:2377', AdvertiseAddr: '192.0.2.1' });
  await worker.docker.swarmJoin({
    ListenAddr: '192.0.2.2:2377',
    AdvertiseAddr: '192.0.2.2',
    RemoteAddrs: ['192.0.2.1:2377'],
    JoinToken: (await manager.docker.swarmInspect()).JoinTokens.Worker,
  });
  await Promise.all(Object.entries(hosts).map(([name, host]) => addExecutor(name, host)));
});

afterAll(() => teardown.stop());

const presences = async (app) => (await app.events()).flatMap(({ data }) => data.presence ?? []);

/** What an instance publishes, fetched on its own host. */
async function pageOf(app, name) {
  const { endpoints, ip } = await app.instance(name);
  const { host } = (await presences(app)).findLast((presence) => presence.ip === ip);
  const script = `fetch('${endpoints[0].url}').then((page) => page.text()).then((text) => process.stdout.write(text))`;
  return hosts[host].run(process.execPath, '-e', script).toString();
}

async function leftovers() {
  const lists = [manager, worker].flatMap(({ docker }) => [
    docker.listContainers({ all: true }),
    docker.listNetworks({ filters: { name: ['reprise-'] } }),
  ]);
  return (await Promise.all(lists)).flat().map(({ Name, Names }) => Name ?? Names[0]);
}

it('an application that fits neither host runs across both, apart from others, and leaves nothing', async () => {
  const app = await fixture.launch(
    [
      website('back', 'echo from the other host', { resources }),
      website('front', 'until wget -qO- http://back/; do sleep 0.2; done', {
        dependencies: ['back'],
        resources,
      }),
    ],
    { partitions: ['swarm'] },
  );
  await app.until('ready');
  expect(new Set((await presences(app)).map(({ host }) => host))).toEqual(new Set(['manager', 'worker']));
  expect(await pageOf(app, 'front-0')).toBe('from the other host\n');
  expect(
    await manager.docker.listNetworks({ filters: { label: [`reprise.overlay=${app.uuid}`] } }),
  ).toMatchObject([{ Driver: 'overlay', Attachable: true, Internal: true }]);

  const { ip } = await app.instance('back-0');
  const stranger = await fixture.launch(
    [website('spy', `timeout 2 wget -qO- http://${ip}/ || echo no way`), component('idle', 'sleep 1000')],
    { partitions: ['swarm'] },
  );
  await stranger.until('ready');
  expect(await pageOf(stranger, 'spy-0')).toBe('no way\n');
  await stranger.destroy();

  // Both executors restart, and take their instances over.
  const before = (await app.record()).instances.map(({ container_uuid: uuid }) => uuid);
  await Promise.all(Object.values(executors).map((executor) => executor.stop().then(() => executor.start())));
  await expect.poll(() => pageOf(app, 'front-0'), { interval: 500 }).toBe('from the other host\n');
  expect((await app.record()).instances.map(({ container_uuid: uuid }) => uuid)).toEqual(before);

  await app.destroy();
  await expect.poll(leftovers, { interval: 500 }).toEqual([]);
});
