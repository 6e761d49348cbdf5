import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '@reprise/client';
import { Client, job } from '../support/client';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const stack = useStack({
  REPRISE_MAX_BODY_BYTES: '400K',
  REPRISE_MAX_HELD_BYTES: '800K',
  REPRISE_MAX_OPEN_CALLS: '40',
  REPRISE_MAX_DEPTH: '10',
  REPRISE_MAX_MOUNTS: '3',
  REPRISE_MAX_FILTERS: '2',
  REPRISE_MAX_OUTPUT_BYTES: '1K',
  REPRISE_MAX_OUTPUT_FILES: '3',
  REPRISE_USER_RATE: '4',
  REPRISE_USER_QUEUE: '2',
});
let natsClient;
beforeAll(async () => (natsClient = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL)));
afterAll(() => natsClient.nats.close());

/** The administrator has a rate too, which the client waits out. */
async function newUser() {
  const { api } = stack.admin;
  const { uuid } = await api.create('users', { username: `u${randomUUID().slice(0, 8)}` });
  const { api_token: token } = await api.create('api_client_authorizations', { owner_uuid: uuid });
  return new Client(stack.url, token);
}

const publish = ({ token }, attributes) =>
  natsClient.send('submit', { id: randomUUID(), token, container_request: attributes });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
const mounts = (count) => Object.fromEntries(times(count, (n) => [`/m${n}`, { kind: 'text', content: '' }]));
const filters = (count) => times(count, () => ['exit_code', '=', 0]);
const secret = (size) => ({ '/s': { kind: 'text', content: 'x'.repeat(size) } });
/** No executor serves the partition, so it stays in the queue. */
const waiting = () => job('true', { scheduling_parameters: { partitions: ['nowhere'] } });

it.each([
  [
    '413 body: is larger than the limit of 400 KiB (REPRISE_MAX_BODY_BYTES)',
    { description: 'x'.repeat(399 * 1024) },
    { description: 'x'.repeat(400 * 1024) },
  ],
  [
    '422 body: is nested more than 10 levels deep (REPRISE_MAX_DEPTH)',
    { properties: nested(8) },
    { properties: nested(9) },
  ],
  [
    '422 mounts: has more than the limit of 3 mounts (REPRISE_MAX_MOUNTS)',
    { mounts: mounts(3) },
    { mounts: mounts(3), secret_mounts: secret(1) },
  ],
  [
    '422 filters: has more than the limit of 2 conditions (REPRISE_MAX_FILTERS)',
    { filters: filters(2) },
    { filters: filters(3) },
  ],
  [
    '413 secret_mounts: is larger than the limit of 256 KiB',
    { secret_mounts: secret(255 * 1024) },
    { secret_mounts: secret(256 * 1024) },
  ],
])('HTTP and NATS take a request at a limit, and refuse one past it: %s', async (refusal, within, past) => {
  const user = await newUser();
  expect((await user.submit(within)).state).toBe('Uncommitted');
  expect((await publish(user, within)).status).toBe('accepted');

  expect(await user.refusal('POST', 'container_requests', { container_request: past })).toBe(refusal);
  const { field, cause } = await publish(user, past);
  expect(`${field}: ${cause}`).toBe(refusal.slice(4));
});

it("counts a list's filters and its where together", async () => {
  const [user, query] = [await newUser(), { filters: filters(2) }];
  expect((await user.get('containers', query)).items).toEqual([]);
  expect(await user.refusal('GET', 'containers', undefined, { ...query, where: { state: 'Queued' } })).toBe(
    '422 filters: has more than the limit of 2 conditions (REPRISE_MAX_FILTERS)',
  );
});

it.each([
  ['head -c 1000 /dev/zero > a; ln -s a b', 'the limit of 1 KiB (REPRISE_MAX_OUTPUT_BYTES)'],
  ['mkdir d; touch a d/b d/c', 'the limit of 3 files and folders (REPRISE_MAX_OUTPUT_FILES)'],
])('cancels a container that leaves too much output: %s', async (script, limit) => {
  const { container } = await (await newUser()).run(job(`cd /out; ${script}`, { container_count_max: 1 }));
  expect(container).toMatchObject({ state: 'Cancelled', output: null });
  expect(container.runtime_status.error).toContain(`The output has more than ${limit}.`);
});

describe("a user's queue", () => {
  const FULL =
    'your queue has reached the limit of 2 Committed requests (REPRISE_USER_QUEUE); try again later';

  it('is one queue for HTTP and NATS, holds up nobody else, and has room again once a request ends', async () => {
    const user = await newUser();
    const submitKeyed = () => user.call('POST', 'container_requests', keyed);
    const keyed = { body: waiting(), headers: { 'idempotency-key': 'first' } };
    const first = (await submitKeyed()).body;
    expect((await publish(user, waiting())).status).toBe('accepted');

    const { status, headers, body } = await user.call('POST', 'container_requests', { body: waiting() });
    expect([status, headers.get('retry-after'), body.errors]).toEqual([429, '1', [FULL]]);
    expect(await publish(user, waiting())).toMatchObject({ code: 'overloaded', cause: FULL });
    const draft = await user.submit({ ...waiting(), state: 'Uncommitted' });
    const commit = { state: 'Committed', priority: 1 };
    expect(await user.refusal('PUT', `container_requests/${draft.uuid}`, commit)).toBe(`429 ${FULL}`);
    expect((await submitKeyed()).body.uuid).toBe(first.uuid);
    expect((await (await newUser()).submit(waiting())).state).toBe('Committed');

    const publisher = await connect({ url: stack.clientEnv.REPRISE_NATS_PUBLISHER_URL, token: user.token });
    onTestFinished(() => publisher.close());
    const patient = publisher.submit('patient', waiting());
    await natsClient.outcome({ id: 'patient', token: user.token });
    await user.api.invoke('container_requests', first.uuid, 'cancel');
    expect((await patient).status).toBe('accepted');
  });
});

describe("a user's rate", () => {
  const TOO_FAST = 'you have reached the limit of 4 calls a second (REPRISE_USER_RATE); try again later';

  /** Calls, ten at a time, until one is refused. */
  async function firstRefused(call, isRefused) {
    for (;;) {
      const refused = (await Promise.all(times(10, call))).find(isRefused);
      if (refused) return refused;
    }
  }

  it('is answered with 429, which the client waits out, for blocks too', async () => {
    const [user, other] = [await newUser(), await newUser()];
    const { status, headers, body } = await firstRefused(
      () => user.call('GET', 'users/current'),
      ({ status }) => status !== 200,
    );
    expect([status, headers.get('retry-after'), body.errors]).toEqual([429, '1', [TOO_FAST]]);

    const [drafts, locators, { status: othersStatus }] = await Promise.all([
      Promise.all(times(3, () => user.api.create('container_requests', {}))),
      Promise.all(times(3, (n) => user.api.blocks.putText('x'.repeat(n + 1)))),
      other.call('GET', 'users/current'),
    ]);
    expect(othersStatus).toBe(200);
    expect(locators.map((locator) => locator.split('+')[1])).toEqual(['1', '2', '3']);
    expect((await user.api.list('container_requests', {})).items_available).toBe(drafts.length);
  });

  it('is refused in the same words over NATS', async () => {
    const user = await newUser();
    const refused = await firstRefused(
      () => publish(user, {}),
      ({ status }) => status !== 'accepted',
    );
    expect(refused).toMatchObject({ code: 'overloaded', cause: TOO_FAST });
  });
});

describe('a gateway', () => {
  /** A call that has sent `bytes` of its body, and does not go on. */
  function stalled({ token }, bytes) {
    const headers = { authorization: `Bearer ${token}`, 'content-length': 400 * 1024 };
    const request = http.request(`${stack.url}/arvados/v1/collections`, { method: 'POST', headers });
    request.on('error', () => undefined).write(' '.repeat(bytes));
    onTestFinished(() => void request.destroy());
    return request;
  }

  it.each([
    ['40 open calls (REPRISE_MAX_OPEN_CALLS)', 1],
    ['800 KiB (REPRISE_MAX_HELD_BYTES)', 300 * 1024],
  ])('lets one user hold half of %s, and frees it when the calls end', async (limit, bytes) => {
    const [user, other] = [await newUser(), await newUser()];
    const calls = [];
    let refusal;
    while (!refusal?.includes('half')) {
      const call = stalled(user, bytes);
      calls.push(call);
      once(call, 'response').then(
        async ([response]) => (refusal = `${response.statusCode} ${Buffer.concat(await response.toArray())}`),
        () => undefined,
      );
      await other.call('GET', '/healthz');
      if (calls.length >= (bytes > 1 ? 2 : 20)) await new Promise((resolve) => setTimeout(resolve, 250));
    }
    expect(refusal).toMatch(/^429 /);
    expect(refusal).toContain(`your calls have taken half of the limit of ${limit}`);
    const large = { description: 'x'.repeat(200 * 1024) };
    expect((await other.submit(large)).state).toBe('Uncommitted');

    for (const call of calls) call.destroy();
    expect((await user.api.create('container_requests', large)).state).toBe('Uncommitted');
  });
});
