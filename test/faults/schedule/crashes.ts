import fs from 'node:fs';
import path from 'node:path';
import { sleep, awaitAll } from '@reprise/platform';
import { LEASE_SECONDS, SERVICES } from '../cluster/cluster';

const killing =
  (name) =>
  async ({ cluster, random }) => {
    const service = random.pick(cluster.copiesOf(name));
    await service.kill();
    await service.start();
  };

export const CRASHES = {
  ...Object.fromEntries(SERVICES.map((name) => [`kill -9: ${name}`, killing(name)])),

  async 'an executor paused past its lease'({ cluster, random }) {
    const { child } = random.pick(cluster.copiesOf('executor')).process;
    child.kill('SIGSTOP');
    await sleep(LEASE_SECONDS * 1500);
    child.kill('SIGCONT');
  },

  async 'loss of the MongoDB primary'({ cluster: { mongo } }) {
    const primary = await mongo.primary();
    await primary.kill();
    await mongo.primary();
    await primary.start();
    await mongo.waitForAllMembers();
  },

  async 'loss of a NATS server'({ cluster, random }) {
    const server = random.pick(cluster.nats.servers);
    await server.kill();
    await sleep(2000);
    await server.start();
  },

  async 'loss of all NATS data'({ cluster: { nats } }) {
    await nats.stop();
    for (const { folder } of nats.servers)
      fs.rmSync(path.join(folder, 'jetstream'), { recursive: true, force: true });
    await awaitAll(nats.servers.map((server) => server.start()));
  },

  async 'a restart of Docker'({ cluster: { docker } }) {
    await docker.server.stop();
    await docker.server.start();
  },
};
