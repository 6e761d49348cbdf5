import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { freePort, startNats } from '@reprise/local-servers';
import { job } from '../support/client';
import { scratch } from '../support/processes';
import { filesContaining, secretOf, NatsClient } from '../support/publisher';
import { Stack } from '../support/stack';

const folder = scratch('nats');
let nats, port, stack, alice, operator, reprise;

/** A NATS that is not the stack's own, so that either can be down without the other. */
async function startOwnNats() {
  const choosePort = async () => (port ??= await freePort());
  nats = await startNats({
    env: process.env,
    say: console.error,
    folder,
    password: 'a'.repeat(32),
    choosePort,
  });
}

async function loseNats() {
  await nats.stop();
  fs.rmSync(folder, { recursive: true });
  await startOwnNats();
  await operator.nats.close();
  operator = await NatsClient.open(nats.url);
}

const published = async () => operator.stored('REPRISE_EVENTS', (await stack.events()).length);
const rename = (id, { uuid }, name) =>
  reprise.publish({ action: 'update', id, uuid, container_request: { name } });
const namesOf = async ({ uuid }) =>
  (await stack.events()).flatMap(({ stream, data }) => (stream === uuid && data.changes?.name) || []);

beforeAll(async () => {
  await startOwnNats();
  stack = await new Stack({ REPRISE_NATS_URL: nats.url }).start();
  alice = await stack.user();
  operator = await NatsClient.open(nats.url);
  reprise = await connect({ url: nats.clientEnv.REPRISE_NATS_PUBLISHER_URL, token: alice.token });
});

afterAll(async () => {
  await Promise.all([operator.nats.close(), reprise.close()]);
  await stack.stop();
  await nats.stop();
  if (process.env.TEST_STACK_LOG) console.error(stack.process.output.stderr);
});

it('handles what was published while Reprise was down, in order, even if a delivery was lost', async () => {
  const draft = await reprise.submit('draft', {});
  const submit = (attributes) =>
    reprise.publish({ action: 'submit', id: 'while-down', container_request: attributes });
  const tickets = [];
  await stack.restart('SIGTERM', async () => {
    tickets.push(await rename('1', draft, 'one'));
    // An intake that took the first message and died: it comes again only after the others.
    const consumer = await operator.nats.jetstream().consumers.get('REPRISE_REQUESTS', 'intake');
    (await consumer.next()).nak(8000);
    tickets.push(await rename('2', draft, 'two'), await submit(job('true')), await submit(job('false')));
    expect(filesContaining(folder, secretOf(alice.token))).not.toEqual([]);
  });
  const outcomes = await Promise.all(tickets.map((ticket) => reprise.outcome(ticket)));
  expect(outcomes.map(({ status }) => status)).toEqual(['accepted', 'accepted', 'accepted', 'refused']);
  expect(await namesOf(draft)).toEqual(['one', 'two']);
  expect(await reprise.wait(outcomes[2])).toMatchObject({ outcome: 'succeeded' });
  await expect.poll(() => filesContaining(folder, secretOf(alice.token))).toEqual([]);
});

it("loses no accepted request when all of NATS's data and all read models are deleted", async () => {
  const attributes = [
    job('echo done > /out/a'),
    job('echo later > /out/a', { priority: 0 }),
    { name: 'draft' },
  ];
  const accepted = await Promise.all(attributes.map((each, index) => reprise.submit(`kept-${index}`, each)));
  await reprise.wait(accepted[0]);
  const listed = async () => (await alice.get('container_requests', { order: ['uuid'] })).items;
  const [requests, events] = [await listed(), await published()];

  let unhandled;
  await stack.restart('SIGKILL', async () => {
    unhandled = await rename('lost', accepted[2], 'never');
    await loseNats();
    await stack.dropReadModels();
  });
  expect(await listed()).toEqual(requests);
  expect((await published()).slice(0, events.length)).toEqual(events);
  expect(await reprise.outcome(accepted[0])).toEqual(accepted[0]);
  expect(await reprise.outcome(unhandled)).toBeUndefined();
  expect((await reprise.submit('kept-1', attributes[1])).uuid).toBe(accepted[1].uuid);
  await reprise.update('go', accepted[1].uuid, { priority: 1 });
  expect(await alice.files((await reprise.wait(accepted[1])).output_uuid)).toEqual({ a: 'later\n' });
});

it('rebuilds the streams when NATS loses them while Reprise runs', async () => {
  const events = await published();
  await loseNats();
  expect(await reprise.submit(randomUUID(), {})).toMatchObject({ status: 'accepted' });
  expect((await published()).slice(0, events.length)).toEqual(events);
});

it('replaces a stream of events that is not a copy of the log', async () => {
  const events = await published();
  await operator.ask('reprise.events.system.other.x.Foreign', { id: 'foreign' });
  expect(await published()).toEqual(events);
});

it('keeps order with two intakes and two projectors, and carries on when one of each is killed', async () => {
  const copies = await stack.serve(['intake', 'projector']);
  try {
    const draft = await reprise.submit(randomUUID(), {});
    const names = Array.from({ length: 60 }, (_, index) => `name-${index}`);
    const tickets = [];
    for (const name of names) tickets.push(await rename(name, draft, name));
    await Promise.all(Array.from({ length: 30 }, () => alice.submit({})));
    await reprise.outcome(tickets[30]);
    await copies.stop('SIGKILL');
    await alice.submit({});
    await reprise.outcome(tickets.at(-1));
    expect(await namesOf(draft)).toEqual(names);
    expect((await published()).map(({ body }) => JSON.parse(body).id)).toEqual(
      (await stack.events()).map(({ id }) => id),
    );
  } finally {
    await copies.stop();
  }
});
