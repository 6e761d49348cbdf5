import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { freePort, startNats } from '@reprise/local-servers';
import { recordedProcess, randomText } from '@reprise/platform';
import { Client, job } from '../support/client';
import { scratch } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { Stack } from '../support/stack';

const folder = scratch('nats');
const PATIENCE = { timeout: 45_000 };
let nats, stack, monitor, alice, config;

const probe = (route) => monitor.call('GET', route);

/** Reloads NATS with changes to the services' user. */
async function reload(changes = {}) {
  const changed = structuredClone(config);
  Object.assign(changed.accounts.REPRISE.users[0], changes);
  fs.writeFileSync(path.join(folder, 'nats.conf'), JSON.stringify(changed, null, 2));
  process.kill(await recordedProcess(path.join(folder, 'process')), 'SIGHUP');
}

/** Uses the gateway, intake's JetStream consumer, both plain services, the executor and the feed. */
async function expectAllToWork() {
  await expect.poll(() => probe('/readyz'), PATIENCE).toMatchObject({ status: 200 });
  const { request } = await alice.finished(
    await alice.post('container_requests', job(`echo ${randomText(8)}`)),
  );
  expect(request.output_uuid).toEqual(expect.any(String));

  const reprise = await connect({ url: nats.clientEnv.REPRISE_NATS_PUBLISHER_URL, token: alice.token });
  const operator = await NatsClient.open(nats.url);
  try {
    expect(await reprise.submit(randomText(8), {})).toMatchObject({ uuid: expect.any(String) });
    const page = await operator.nats.request(`reprise.read.${alice.uuid}.${request.uuid}`, '', PATIENCE);
    expect(page.json()).toMatchObject({ final: true });
    const { length } = await stack.events();
    expect((await operator.stored('REPRISE_EVENTS', length)).length).toBeGreaterThanOrEqual(length);
  } finally {
    await Promise.all([reprise.close(), operator.nats.close()]);
  }
}

beforeAll(async () => {
  nats = await startNats({
    env: process.env,
    say() {},
    folder,
    password: 'a'.repeat(32),
    choosePort: freePort,
  });
  config = JSON.parse(fs.readFileSync(path.join(folder, 'nats.conf'), 'utf8'));
  const port = await freePort();
  monitor = new Client(`http://127.0.0.1:${port}`);
  stack = await new Stack({ REPRISE_NATS_URL: nats.url, REPRISE_MONITOR_PORT: String(port) }).start();
  alice = await stack.user();
});

afterAll(async () => {
  await Promise.all([stack, ...stack.copies].map((each) => each.stop()));
  await nats.stop();
  if (process.env.TEST_STACK_LOG) console.error(stack.process.output.stderr);
});

it('is healthy but not ready while NATS refuses the credentials, and then works again', async () => {
  await reload({ password: 'b'.repeat(32) });
  // By default a client gives up at its second refusal, so each connection gets several.
  const refusals = () => stack.process.output.stderr.split('AUTHORIZATION_VIOLATION').length;
  await expect.poll(refusals, PATIENCE).toBeGreaterThan(30);
  expect(await probe('/readyz')).toMatchObject({
    status: 503,
    body: { nats: expect.stringContaining('AUTHORIZATION_VIOLATION') },
  });
  expect(await probe('/healthz')).toMatchObject({ status: 200 });

  await reload();
  await expectAllToWork();
});

it('is not ready while NATS refuses its subscriptions, and then makes them again', async () => {
  await reload({ permissions: { subscribe: { deny: ['>'] } } });
  await expect
    .poll(async () => (await probe('/readyz')).body.nats, PATIENCE)
    .toMatch(/NATS refuses the subscription to /);
  expect(await probe('/healthz')).toMatchObject({ status: 200 });

  await reload();
  await expectAllToWork();
});

it('fails every probe at an event of an unknown type, also after a restart', async () => {
  const last = (await stack.events()).at(-1);
  const event = (position, type, stream) => ({ ...last, position, type, stream, version: 2, data: '{}' });
  const unknown = event(last.position + 1, 'CollectionSigned', 'local-4zz18-000000000000001');
  const known = event(last.position + 2, 'TokenRevoked', 'local-gj3su-000000000000001');
  await stack.database((db) =>
    db
      .collection('commits')
      .insertMany([unknown, known].map((each) => ({ _id: each.position, events: [each] }))),
  );
  const cause = `Event ${unknown.position} is a CollectionSigned, which a newer release of Reprise wrote`;
  const failing = { status: 503, body: { status: 'failing', errors: expect.arrayContaining([cause]) } };
  const expectFailing = async (url) => {
    expect(await probe('/healthz')).toMatchObject(failing);
    expect(await new Client(url).call('GET', '/healthz')).toMatchObject(failing);
    expect(await probe('/readyz')).toMatchObject({
      status: 503,
      body: { loops: expect.stringContaining(cause) },
    });
    expect(await new Client(url, alice.token).call('GET', 'collections')).toMatchObject({
      status: 503,
      body: { errors: [cause] },
    });
  };

  await expect.poll(() => probe('/healthz'), PATIENCE).toMatchObject({ status: 503 });
  await expectFailing(stack.url);
  await stack.stop();
  const restarted = await stack.serve([
    'gateway',
    'intake',
    'reuse',
    'scheduler',
    'projector',
    'orchestrator',
  ]);
  await expectFailing(restarted.url);
});
