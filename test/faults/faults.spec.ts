import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sleep } from '@reprise/platform';
import { job } from '../support/client';
import { destroyApplications, waitForService, SERVICES } from '../support/application-apis';
import { CLI, servers } from '../support/processes';
import { releasedCli } from '../support/released';
import { check } from './checker/checker';
import { resultsOf } from './checker/results';
import { Cluster } from './cluster/cluster';
import { figuresOf, report } from './figures';
import { STALL_TIMEOUT_MS, Run } from './run';
import { FAULTS, schedule } from './schedule/schedule';
import { rollingUpgrade } from './schedule/upgrade';

// docs/guarantees.md describes these settings.
const {
  TEST_FAULTS,
  TEST_FAULT_KINDS = '',
  TEST_FAULTS_RELEASED,
  TEST_FAULTS_LOGS,
  TEST_SEED = 1,
} = process.env;
const isChosen = (kind) => new RegExp(TEST_FAULT_KINDS, 'i').test(kind);
const UPGRADE = 'a rolling upgrade';
const UPGRADES = isChosen(UPGRADE) && !TEST_FAULTS_RELEASED;
const KINDS = Object.keys(FAULTS).filter(isChosen);
const COUNT = Number(TEST_FAULTS ?? KINDS.length);
/**
 * A client must be served within this many faults. Waiting for all five clients after each fault would space the
 * faults too far apart.
 */
const FAULTS_PER_REQUEST = 3;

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
const run = new Run(cluster, Number(TEST_SEED));
let observed;

beforeAll(async () => cluster.start(UPGRADES || TEST_FAULTS_RELEASED ? await releasedCli() : CLI), 900_000);
afterAll(async () => {
  await cluster.stop();
  if (!TEST_FAULTS_LOGS) return;
  fs.mkdirSync(TEST_FAULTS_LOGS, { recursive: true });
  for (const { label, log } of cluster.services)
    fs.writeFileSync(path.join(TEST_FAULTS_LOGS, `${label}.log`), log());
  fs.writeFileSync(path.join(TEST_FAULTS_LOGS, 'evidence.json'), JSON.stringify(observed ?? null));
});

const secondsSince = (time) => Math.round((Date.now() - time) / 100) / 10;
/** When each fault so far began. */
const faultStartTimes = [];

async function apply(name, fault) {
  const began = Date.now();
  faultStartTimes.push(began);
  run.fault = name;
  await fault(run);
  const lasted = secondsSince(began);
  await run.awaitReady();
  if (!run.stalled)
    await run.awaitSteadyClients(`after ${name}`, faultStartTimes.slice(-FAULTS_PER_REQUEST)[0]);
  await sleep(run.random() * 1000);
  const at = new Date(began).toISOString();
  report({
    fault: faultStartTimes.length,
    name,
    at,
    lasted,
    seconds: secondsSince(began),
    requests: run.load.acknowledged.length,
  });
}

it(`every promise holds through ${COUNT} faults`, { timeout: (COUNT + 10) * STALL_TIMEOUT_MS }, async () => {
  const { admin, network } = cluster;
  await admin.post(SERVICES, APPLICATION);
  await run.start();
  const names = schedule(KINDS, COUNT, run.random);
  try {
    if (UPGRADES) await apply(UPGRADE, rollingUpgrade);
    // Start these after the upgrade, because the released commit withstands neither.
    run.neighbour.start();
    run.load.startMemoryJobs();
    // The released commit may know no batches.
    if (!TEST_FAULTS_RELEASED) run.pipelines.start();
    for (const name of names) if (!run.stalled) await apply(name, FAULTS[name]);
    if (!run.stalled) await run.awaitSteadyClients('after the last fault');
  } finally {
    await run.stopClients();
  }
  if (!run.stalled) {
    await waitForService(admin, APPLICATION.name, 'READY');
    await destroyApplications({ admin });
  }
  observed = await run.evidence();

  const violations = check(observed);
  const figures = {
    faults: faultStartTimes.length,
    kinds: KINDS.length + Number(UPGRADES),
    partitions: names.filter((name) => name.includes('partition')).length,
    packetsDropped: await network.dropped(),
    seed: run.seed,
    seconds: secondsSince(faultStartTimes[0]),
    neighbourActs: run.neighbour.actionsDone,
    neighbourRefusals: run.neighbour.refused.length,
    ...figuresOf(observed),
    violations: violations.length,
  };
  report(figures);
  const errors = observed.logged.filter(({ line }) => line.startsWith('{"level":"error"')).slice(-20);
  expect(violations, errors.map(({ service, line }) => `${service}: ${line}`).join('\n')).toEqual([]);
  // The faults and the load were real.
  expect(figures.starts).toBeGreaterThan(figures.faults);
  expect(figures.packetsDropped).toBeGreaterThanOrEqual(figures.partitions);
  expect(figures.spoiledByMemory).toBeGreaterThan(0);
  expect(figures.gathered).toBeGreaterThan(0);
});

describe('the checker notices', () => {
  const first = (events, type) => events.find((event) => event.type === type);
  const lastServed = ({ acknowledged }) =>
    acknowledged.findLast(({ client, outcome }) => client === 'first' && outcome === 'succeeded');
  const gathered = ({ acknowledged }) =>
    acknowledged.find(({ name, outcome }) => name === 'gather' && outcome === 'succeeded');
  const eventOf = ({ events }, { uuid }, type) =>
    events.find((event) => event.stream === uuid && event.type === type);
  /** As if the client's job had been meant to write more than it did. */
  const cutShort = (evidence) => Object.assign(lastServed(evidence), { times: 2 });

  it.each([
    [
      'a lost request',
      ({ acknowledged }) => acknowledged.push({ uuid: 'ghost' }),
      /ghost was acknowledged, and is lost/,
    ],
    [
      'a request that is stuck',
      ({ events }) => (first(events, 'RequestFinalised').type = 'Lost'),
      /never became Final/,
    ],
    [
      "a lost object of the neighbour's",
      ({ neighbourObjects }) => neighbourObjects.push('ghost'),
      /ghost was acknowledged, and is lost/,
    ],
    [
      'a wrong result',
      (evidence) => cutShort(Object.assign(evidence, { fullDisks: [] })),
      /has the wrong output/,
    ],
    [
      'the reuse of a result that a full disk cut short',
      (evidence) => {
        for (const { label } of cluster.copiesOf('executor'))
          evidence.fullDisks.push({ executor: label, from: 0, to: Infinity });
        evidence.acknowledged.push({ ...cutShort(evidence), uuid: 'later' });
      },
      /spoiled by a full disk, and was reused/,
    ],
    [
      'the reuse of a result whose job had a process killed for memory',
      (evidence) => {
        const { container } = resultsOf(evidence).find(({ spoiled }) => spoiled === 'a kill for memory');
        evidence.acknowledged.findLast(
          (entry) => entry.killedForMemory && entry.container !== container,
        ).container = container;
      },
      /spoiled by a kill for memory, and was reused/,
    ],
    [
      'a client that is not served while the others are',
      ({ acknowledged, progressPeriods }) =>
        acknowledged.forEach(
          (entry) => entry.client === 'lister' && (entry.finishedAt = progressPeriods.at(-1).to + 1),
        ),
      /the client "lister" was not served after the last fault/,
    ],
    [
      "an attempt that another user's time limit ended",
      (evidence) => {
        const { container } = lastServed(evidence);
        evidence.events.findLast(({ stream }) => stream === container).data.cause = 'timed-out';
      },
      /lost an attempt to another user's time limit/,
    ],
    [
      'a probe that hides a partition',
      ({ probes }) => probes.push({ service: 'reuse-0', when: 'then', ready: true }),
      /reuse-0 still said that it was ready/,
    ],
    [
      'an object that was set aside for a while',
      ({ logged }) => logged.push({ service: 'reuse-0', line: 'An object was set aside' }),
      /reuse-0 set an object aside/,
    ],
    [
      'a batch that was accepted twice',
      ({ events }) => events.push({ ...first(events, 'BatchAccepted'), stream: 'twin' }),
      /the batch twin was accepted, and no client was told/,
    ],
    [
      'half a batch',
      (evidence) => (eventOf(evidence, gathered(evidence), 'RequestCreated').type = 'Lost'),
      /has \d+ of its \d+ requests/,
    ],
    [
      'a request that is left waiting',
      (evidence) => (eventOf(evidence, gathered(evidence), 'RequestFinalised').type = 'Lost'),
      /never became Final/,
    ],
    [
      'a request that did not wait',
      (evidence) => (eventOf(evidence, gathered(evidence), 'RequestAssigned').position = 0),
      /got a container before \S+ had succeeded/,
    ],
    [
      'a wrong gathered result',
      (evidence) => {
        for (const entry of evidence.acknowledged) if (entry.name === 'gather') entry.line += ' c=more';
      },
      /has the wrong output/,
    ],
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
      'a verification that fails',
      (evidence) => (evidence.verification = { code: 1, output: 'x differs' }),
      /verify exited with 1: x differs/,
    ],
    [
      'something left behind',
      ({ leftovers }) => leftovers.push('the folder x'),
      /the folder x was left behind/,
    ],
  ])('%s', (_, breakIt, complaint) => {
    const broken = structuredClone(observed);
    breakIt(broken);

    expect(check(broken)).toContainEqual(expect.stringMatching(complaint));
  });
});

it.each([
  ['MongoDB', () => cluster.mongo.members, '503 MongoDB has no primary that can be reached'],
  ['NATS', () => cluster.nats.servers, expect.stringMatching(/^503 NATS cannot be reached/)],
])(
  'while %s is away the gateway says so without waiting for it, and then recovers',
  async (_, nodes, refusal) => {
    const client = cluster.admin;
    await Promise.all(nodes().map((node) => node.kill()));
    await expect.poll(() => client.refusal('POST', 'container_requests', {})).toEqual(refusal);
    await expect.poll(cluster.copiesOf('gateway')[0].readiness).toMatchObject({ ready: false });

    await Promise.all(nodes().map((node) => node.start()));
    await run.awaitReady();
    expect(run.unready).toEqual([]);
    await expect.poll(async () => (await client.run(job('true'))).request.outcome).toBe('succeeded');
  },
);

it('every service has metrics for Prometheus', async () => {
  for (const { name, monitorUrl } of cluster.services) {
    const text = await (await fetch(`${monitorUrl}/metrics`)).text();
    expect(text).toMatch(/^process_resident_memory_bytes \d+/m);
    if (name !== 'executor') expect(text).toMatch(/^reprise_containers\{state="Queued"\} \d+$/m);
  }
});
