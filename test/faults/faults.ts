import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { sleep } from '@reprise/platform';
import { LEASE_SECONDS, SERVICES } from './cluster';

/** Numbers in [0, 1) that depend only on the seed. */
export function seeded(seed) {
  let state = seed >>> 0;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  return Object.assign(random, { pick: (items) => items[Math.floor(random() * items.length)] });
}

const killing = (name) => async (cluster, random) => {
  const service = random.pick(cluster.copiesOf(name));
  await service.kill();
  await service.start();
};

/** Each does its damage, lets it last, and puts the part back. Mending what followed from it is Reprise's job. */
export const FAULTS = {
  ...Object.fromEntries(SERVICES.map((name) => [`kill -9 of a ${name}`, killing(name)])),

  async 'an executor paused past its lease'(cluster, random) {
    const { child } = random.pick(cluster.copiesOf('executor')).process;
    child.kill('SIGSTOP');
    await sleep(LEASE_SECONDS * 1500);
    child.kill('SIGCONT');
  },

  async 'loss of the MongoDB primary'(cluster) {
    const primary = await cluster.primary();
    await primary.kill();
    await cluster.mongo
      .db()
      .collection('ready')
      .insertOne({}, { writeConcern: { w: 'majority' } });
    await primary.start();
    const sound = async () =>
      (await cluster.mongo.db('admin').command({ replSetGetStatus: 1 })).members.every(
        ({ state }) => state === 1 || state === 2,
      );
    await expect.poll(sound, { timeout: 120_000 }).toBe(true);
  },

  async 'loss of a NATS node'(cluster, random) {
    const broker = random.pick(cluster.brokers);
    await broker.kill();
    await sleep(2000);
    await broker.start();
  },

  async 'loss of all NATS data'(cluster) {
    await Promise.all(cluster.brokers.map((broker) => broker.kill()));
    for (const { folder } of cluster.brokers)
      fs.rmSync(path.join(folder, 'jetstream'), { recursive: true, force: true });
    await Promise.all(cluster.brokers.map((broker) => broker.start()));
  },

  async 'a restart of Docker'(cluster) {
    await cluster.engine.stop();
    await cluster.engine.start();
  },

  async 'a full block store'(cluster) {
    const ballast = path.join(cluster.blocksDir, 'ballast');
    expect(() => fs.writeFileSync(ballast, Buffer.alloc(129 * 2 ** 20))).toThrow('ENOSPC');
    await sleep(3000);
    fs.rmSync(ballast);
  },
};

/** Every kind of fault in a seeded order, round after round, until there are `count`. */
export function schedule(count, random) {
  const names = [];
  while (names.length < count) {
    const round = Object.keys(FAULTS).map((name) => [random(), name]);
    names.push(...round.sort(([a], [b]) => a - b).map(([, name]) => name));
  }
  return names.slice(0, count);
}
