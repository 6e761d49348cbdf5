import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { sleep } from '@reprise/platform';
import { job } from '../support/client';
import { destroyApplications, serviceIn, SERVICES } from '../support/doors';
import { servers } from '../support/processes';
import { check } from './checker';
import { Cluster } from './cluster';
import { FAULTS, schedule, seeded } from './faults';
import { Load, StartRecorder } from './load';

const COUNT = Number(process.env.TEST_FAULTS ?? Object.keys(FAULTS).length);
const SEED = Number(process.env.TEST_SEED ?? 1);
const SETTLE_MS = 120_000;

/** Runs throughout, beside the load. */
const APPLICATION = {
  name: 'steady',
  version: '1',
  artifact: { id: servers.image, type: 'DOCKER' },
  resource: { memory: '32' },
  configuration: { properties: { 'yarn.service.container-failure-per-component.threshold': '-1' } },
  components: [{ name: 'main', launch_command: 'exec sleep 100000' }],
};

const cluster = new Cluster();
let observed;

beforeAll(() => cluster.start());
afterAll(async () => {
  await cluster.stop();
  if (process.env.TEST_STACK_LOG)
    for (const { name, log } of cluster.services) console.error(`== ${name}\n${log}`);
});

async function allReady() {
  const unready = async () =>
    (
      await Promise.all(
        cluster.services.map(async (service) => ((await service.isReady()) ? [] : service.name)),
      )
    ).flat();
  expect(
    cluster.services
      .filter((service) => !service.isAlive())
      .map(({ name, log }) => `${name} crashed: ${log.slice(-2000)}`),
  ).toEqual([]);
  await expect.poll(unready, { timeout: SETTLE_MS }).toEqual([]);
}

async function leftovers() {
  const containers = (await cluster.docker.listContainers({ all: true })).map(
    ({ Names }) => `the container ${Names[0]}`,
  );
  const networks = (await cluster.docker.listNetworks({ filters: { type: ['custom'] } })).map(
    ({ Name }) => `the network ${Name}`,
  );
  const folders = cluster
    .copiesOf('executor')
    .flatMap(({ env }) => fs.readdirSync(path.join(env.REPRISE_WORK_DIR, 'jobs')));
  return [...containers, ...networks, ...folders.map((name) => `the folder ${name}`)];
}

it(`every promise holds through ${COUNT} faults`, { timeout: COUNT * 90_000 + 3 * SETTLE_MS }, async () => {
  const [random, began] = [seeded(SEED), Date.now()];
  const recorder = new StartRecorder(cluster.docker);
  const [client] = cluster.clients;
  await client.post(SERVICES, APPLICATION);
  const publisher = await connect({ url: cluster.natsUrl, token: cluster.token });
  const load = new Load(cluster.clients, publisher, seeded(SEED + 1));
  try {
    for (const name of schedule(COUNT, random)) {
      await sleep(500 + random() * 1500);
      await FAULTS[name](cluster, random);
      await allReady();
    }
  } finally {
    await load.stop(SETTLE_MS);
    await publisher.close();
  }
  await serviceIn(client, APPLICATION.name, 'READY');
  await destroyApplications({ admin: client });
  for (const deadline = Date.now() + SETTLE_MS; (await leftovers()).length > 0 && Date.now() < deadline;)
    await sleep(500);
  observed = {
    told: load.told,
    surprises: load.surprises,
    events: await cluster.events(),
    starts: await recorder.stop(),
    leftovers: await leftovers(),
    differences: JSON.parse((await client.cli(['verify', '--json'])).stdout).differences,
  };

  const tally = (type) => observed.events.filter((event) => event.type === type).length;
  const figures = {
    faults: COUNT,
    seed: SEED,
    seconds: Math.round((Date.now() - began) / 1000),
    requests: load.told.length,
    events: observed.events.length,
  };
  console.log(
    JSON.stringify({
      ...figures,
      starts: observed.starts.length,
      cancelled: tally('ContainerCancelled'),
      leasesLost: tally('ExecutorLost'),
    }),
  );
  const errors = cluster.services.flatMap((service) => service.errors());
  expect(check(observed), errors.join('\n')).toEqual([]);
  expect(observed.starts.length).toBeGreaterThan(COUNT);
});

describe('the checker notices', () => {
  const first = (events, type) => events.find((event) => event.type === type);
  const lastAssigned = ({ told }) => told.findLast(({ outcome }) => outcome === 'succeeded');

  it.each([
    ['a lost request', ({ told }) => told.push({ uuid: 'ghost' }), /ghost was acknowledged, and is lost/],
    [
      'a request that is stuck',
      ({ events }) => (first(events, 'RequestFinalised').type = 'Lost'),
      /never became Final/,
    ],
    ['a wrong result', (run) => (lastAssigned(run).word = 'other'), /has the wrong output/],
    ['a gap in the log', ({ events }) => (events.at(-1).position += 1), /has a gap/],
    ['a second start', ({ starts }) => starts.push(starts[0]), /started twice, says Docker/],
    ['a start that was not recorded', ({ starts }) => starts.push('stowaway'), /without being recorded/],
    [
      'twins with live leases',
      ({ events }) =>
        events.forEach(({ type, data }) => type === 'ContainerQueued' && (data.fingerprint = 'one')),
      /beside its twin/,
    ],
    [
      'an overcommitted host',
      ({ events }) => events.forEach(({ data }) => data.offer && (data.offer.capacity.vcpus = 1)),
      /overcommitted in vcpus/,
    ],
    [
      'a difference that verify finds',
      (run) => run.differences.push({ about: 'x', what: 'y' }),
      /verify says of x: y/,
    ],
    ['something left behind', (run) => run.leftovers.push('the folder x'), /the folder x was left behind/],
  ])('%s', (_, breakIt, complaint) => {
    const broken = structuredClone(observed);
    breakIt(broken);

    expect(check(broken)).toContainEqual(expect.stringMatching(complaint));
  });
});

it.each([
  ['MongoDB', () => cluster.members, '503 MongoDB has no primary that can be reached'],
  ['NATS', () => cluster.brokers, expect.stringMatching(/^503 NATS cannot be reached/)],
])(
  'while %s is away the gateway says so without waiting for it, and then recovers',
  async (_, nodes, refusal) => {
    const [client] = cluster.clients;
    await Promise.all(nodes().map((node) => node.kill()));
    await expect.poll(() => client.refusal('POST', 'container_requests', {})).toEqual(refusal);
    await expect.poll(cluster.copiesOf('gateway')[0].isReady).toBe(false);

    await Promise.all(nodes().map((node) => node.start()));
    await allReady();
    await expect.poll(async () => (await client.run(job('true'))).request.outcome).toBe('succeeded');
  },
);

it('every service has metrics for Prometheus', async () => {
  for (const { name, env } of cluster.services) {
    const text = await (await fetch(`http://127.0.0.1:${env.REPRISE_MONITOR_PORT}/metrics`)).text();
    expect(text).toMatch(/^process_resident_memory_bytes \d+/m);
    if (name !== 'executor') expect(text).toMatch(/^reprise_containers\{state="Queued"\} \d+$/m);
  }
});
