import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { destroyApplications, SERVICES, ZOE } from '../support/application-apis';
import { manifestOf, useBuilder } from '../support/batchx-tools';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { folderWith, servers } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const builder = useBuilder();
const stack = useStack();
/** A second gateway, behind a proxy on loopback, with little patience. */
let strict, nats;

beforeAll(async () => {
  const env = {
    REPRISE_ANONYMOUS_RATE: '1',
    REPRISE_IDLE_SECONDS: '2',
    REPRISE_TRUSTED_PROXIES: '127.0.0.1',
  };
  strict = await stack.serve(['gateway'], env);
  nats = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
});
afterAll(() => nats.nats.close());

const limit = ({ uuid }, body) => stack.admin.ok('PATCH', `/v1/users/${uuid}/limits`, { body });
const useOf = async (user) => (await user.get('/v1/users/current/limits')).use;
const sized = (vcpus) => ({ runtime_constraints: { vcpus, ram: 64 * MiB } });
const refusalOf = (user, attributes) => user.refusal('POST', 'container_requests', attributes);
const LATER = { not_before: '2999-01-01T00:00:00Z' };

async function limitedUser(limits) {
  const user = await stack.user();
  await limit(user, limits);
  return user;
}

const service = (name, count) => ({
  name,
  version: '1',
  artifact: { id: servers.image },
  resource: { cpus: 1, memory: '64' },
  components: [{ name: 'worker', number_of_containers: count, launch_command: 'sleep 1000' }],
});

describe('reprise user limit', () => {
  it('sets and lifts limits, which only their user and administrators see', async () => {
    const [ada, bob] = [await stack.user(), await stack.user()];
    const options = '--vcpus 2 --memory 1G --gpus 0 --max-priority 100 --storage 1M --weight 0.5'.split(' ');
    const limits = { vcpus: 2, ram: 2 ** 30, gpus: 0, max_priority: 100, storage: MiB, weight: 0.5 };
    expect((await stack.admin.cliJson('user', 'limit', ada.name, ...options)).limits).toEqual(limits);

    await stack.admin.cliOk(['user', 'limit', ada.name, '--vcpus', 'none']);
    expect((await ada.cliOk(['user', 'limit'])).stdout).toMatch(/^vcpus +none +0\nmemory +1\.0 GiB +0 B$/m);

    const { stderr } = await stack.admin.cli(['user', 'limit', ada.name, '--memory', '64']);
    expect(stderr).toContain('64 needs a unit, as in 64M or 64G.');

    const route = `/v1/users/${ada.uuid}/limits`;
    expect(await ada.refusal('PATCH', route, { gpus: null })).toBe(
      '403 only an administrator can change limits',
    );
    expect(await bob.refusal('GET', route)).toMatch(/^404/);
    expect(await stack.admin.refusal('PATCH', route, { weight: 0 })).toMatch(/^422 weight: /);
    expect(await stack.admin.refusal('PATCH', route, { cpus: 1 })).toMatch(/^422 cpus: /);
  });

  it('gives the defaults to new users only', async () => {
    const older = await stack.user();
    await stack.admin.cliOk(['user', 'limit', '--default', '--gpus', '1']);
    const newer = await stack.user();
    await stack.admin.ok('PATCH', '/v1/default-limits', { body: { gpus: null } });

    const gpusOf = async (user) => (await user.get('/v1/users/current/limits')).limits.gpus;
    expect([await gpusOf(older), await gpusOf(newer), await gpusOf(await stack.user())]).toEqual([
      null,
      1,
      null,
    ]);
  });
});

describe('work that could never fit', () => {
  let ada, parent;
  beforeAll(async () => {
    ada = await limitedUser({ vcpus: 2, max_priority: 100 });
    parent = await ada.until(await ada.submit(gated()), 'Running');
  });
  afterAll(() => release(parent));

  const tooLarge = () =>
    `runtime_constraints.vcpus: asks for 3 CPUs, and so could never run within the limit of 2 CPUs for the user ${ada.name}, who is using 1 CPU`;
  const tooUrgent = () => `priority: is 101, above the limit of 100 for the user ${ada.name}`;

  it('is refused over HTTP and NATS, in batches and their previews, and from a container', async () => {
    for (const [attributes, message] of [
      [job('true', sized(3)), tooLarge()],
      [job('true', { ...sized([3, 4]), ...LATER }), tooLarge()],
      [job('true', { priority: 101 }), tooUrgent()],
    ]) {
      expect(await refusalOf(ada, attributes)).toBe(`422 ${message}`);
      const answer = await nats.send('submit', {
        id: randomUUID(),
        token: ada.token,
        container_request: attributes,
      });
      expect(answer).toMatchObject({ code: 'invalid', field: message.split(':')[0] });
      const batch = { requests: [{ local_name: 'a', ...attributes }] };
      for (const route of ['/v1/batches', '/v1/batches/preview'])
        expect(await ada.refusal('POST', route, batch)).toBe(`422 requests[0].${message}`);
    }
    const container = new Client(stack.url, stack.containerToken(parent));
    expect(await refusalOf(container, job('true', sized(3)))).toBe(`422 ${tooLarge()}`);
    expect(await refusalOf(stack.admin, job('true', { ...sized(3), owner_uuid: ada.uuid }))).toBe(
      `422 ${tooLarge()}`,
    );
  });

  it('cannot be reached by edits', async () => {
    const edit = ({ uuid }, changes) => ada.refusal('PUT', `container_requests/${uuid}`, changes);
    const draft = await ada.submit(job('true', { ...sized(3), state: 'Uncommitted' }));
    expect(await edit(draft, { state: 'Committed', priority: 1 })).toBe(`422 ${tooLarge()}`);

    const waiting = await ada.submit(job('true', { ...sized(3), ...LATER, container_count_max: 0 }));
    expect(await edit(waiting, { container_count_max: 1 })).toBe(`422 ${tooLarge()}`);
    expect(await edit(waiting, { priority: 101 })).toBe(`422 ${tooUrgent()}`);
    expect((await ada.update(waiting, { priority: 0 })).state).toBe('Final');
  });

  it('is accepted if its result exists, which cannot be run again', async () => {
    const attributes = job('true', sized(3));
    await stack.admin.run(attributes);
    const request = await ada.submit(attributes);

    expect(request).toMatchObject({ state: 'Final', reused: true });
    expect(await ada.refusal('POST', `/v1/requests/${request.uuid}/rerun`)).toBe(`422 ${tooLarge()}`);
  });

  it('is refused as an application, whose instances have the highest priority that is allowed', async () => {
    const essential = /the essential instances together need 3 CPUs.* limit of 2 CPUs/;
    expect((await ada.call('POST', SERVICES, { body: service('large', 3) })).body.diagnostics).toMatch(
      essential,
    );
    const resources = { cores: { min: 3, max: 3 }, memory: { min: 64 * MiB, max: 64 * MiB } };
    const only = {
      name: 'only',
      image: servers.image,
      monitor: true,
      total_count: 1,
      essential_count: 1,
      resources,
    };
    const rest = { startup_order: 0, replicas: 1, ports: [], volumes: [], environment: [], command: 'true' };
    const application = {
      name: 'large',
      version: 3,
      will_end: true,
      size: 1,
      services: [{ ...only, ...rest }],
    };
    const { body } = await ada.call('POST', `${ZOE}/execution`, { body: { name: 'large', application } });
    expect(body.message).toMatch(/one instance needs 3 CPUs/);

    await ada.post(SERVICES, service('small', 1));
    const flex = { body: { number_of_containers: 3 } };
    expect((await ada.call('PUT', `${SERVICES}/small/components/worker`, flex)).body.diagnostics).toMatch(
      essential,
    );
    const instances = () => ada.get('container_requests', { filters: [['name', 'like', 'small/%']] });
    await expect.poll(instances).toMatchObject({ items: [{ priority: 100 }] });
    await destroyApplications(stack);
  });

  it("is not what the defaults of the CLI and of BatchX ask for, though a user's own priority may be", async () => {
    const run = ['run', '-d', '--json', '--image', servers.image, '--memory', '64M'];
    expect(JSON.parse((await ada.cliOk([...run, '--', 'true'])).stdout).priority).toBe(100);
    expect((await ada.cli([...run, '--priority', '101', '--', 'true'])).stderr).toContain(tooUrgent());

    const pipeline = { steps: { only: { image: servers.image, memory: '64M', run: 'true' } } };
    const folder = folderWith({ 'pipeline.json': JSON.stringify(pipeline) });
    const batch = await ada.cliJson('submit', '-d', path.join(folder, 'pipeline.json'));
    const { items } = await ada.get('container_requests', { filters: [['batch_uuid', '=', batch.uuid]] });
    expect(items).toMatchObject([{ priority: 100 }]);

    await ada.post('/batchx/v1/images', { image: await builder.tool(manifestOf('tool')) });
    const order = { image: 'tool', input: {} };
    expect(JSON.stringify(await ada.post('/batchx/v1/jobs', order))).toContain('"priority":100');
    expect(await ada.refusal('POST', '/batchx/v1/jobs', { ...order, vcpus: 3 })).toMatch(/limit of 2 CPUs/);
  });
});

describe('a storage limit', () => {
  const upload = (user, body) => user.call('POST', '/v1/blocks', { body });
  const manifestFor = (locator, length) => ({ manifest_text: `. ${locator.trim()} 0:${length}:file\n` });
  const remove = (user, { uuid }) =>
    user.put(`collections/${uuid}`, { trash_at: '2000-01-01', delete_at: '2000-01-01' });

  it('counts blocks, then their collection, and the trash until it is deleted', async () => {
    const ada = await limitedUser({ storage: MiB });
    const bytes = randomBytes(400 * KiB);
    await upload(ada, bytes);
    const { body: locator } = await upload(ada, bytes);
    expect(await useOf(ada)).toMatchObject({ storage: 400 * KiB, storage_unsaved: 400 * KiB });

    // A file of one byte keeps its whole block, and a second collection of the same content keeps nothing more.
    const save = () => ada.post('collections', manifestFor(locator, 1));
    const collections = [await save(), await save()];
    expect(await useOf(ada)).toMatchObject({ storage: 400 * KiB, storage_unsaved: 0 });

    for (const { uuid } of collections) await ada.delete(`collections/${uuid}`);
    expect(await ada.refusal('POST', '/v1/blocks', randomBytes(700 * KiB))).toBe(
      `413 storing 700 KiB more would pass the limit of 1 MiB of storage for the user ${ada.name}, who is using 400 KiB, with 400 KiB in the trash`,
    );
    for (const collection of collections) await remove(ada, collection);
    expect((await upload(ada, randomBytes(MiB))).status).toBe(200);
  });

  it('holds for uploads that come together, through two gateways, or with no length', async () => {
    const ada = await limitedUser({ storage: MiB });
    const clients = [ada, new Client(strict.url, ada.token)];
    const answers = await Promise.all(
      Array.from({ length: 20 }, (_, index) => upload(clients[index % 2], randomBytes(200 * KiB))),
    );
    const accepted = answers.filter(({ status }) => status === 200).length;
    // Two gateways may both refuse the upload that would have been the last to fit.
    expect([4, 5]).toContain(accepted);
    expect(answers.filter(({ status }) => status === 413)).toHaveLength(20 - accepted);

    const chunked = async (size) => {
      const body = new Blob([randomBytes(size)]).stream();
      const headers = { authorization: `Bearer ${ada.token}` };
      return (await fetch(`${stack.url}/v1/blocks`, { method: 'POST', headers, body, duplex: 'half' }))
        .status;
    };
    expect([await chunked(300 * KiB), await chunked(KiB)]).toEqual([413, 200]);
    expect((await useOf(ada)).storage).toBe((accepted * 200 + 1) * KiB);
  });

  it("keeps a job's output and counts it, and lets a user who is over it shrink and delete", async () => {
    const ada = await limitedUser({ storage: 100 * KiB });
    const constraints = { runtime_constraints: { vcpus: 1, ram: 64 * MiB, API: true } };
    const { request } = await ada.run(job('head -c 300000 /dev/urandom > /out/file', constraints));
    expect((await useOf(ada)).storage).toBeGreaterThanOrEqual(300_000);
    expect((await upload(ada, randomBytes(1))).status).toBe(413);

    const route = `collections/${request.output_uuid}`;
    const renamed = (await ada.get(route)).manifest_text.replace(':file', ':other');
    expect(await ada.refusal('POST', 'collections', { manifest_text: renamed })).toMatch(
      /^413 manifest_text: /,
    );
    await ada.put(route, { manifest_text: renamed });
    await ada.put(route, { manifest_text: '' });
    expect((await upload(ada, randomBytes(KiB))).status).toBe(200);
  });

  it('stops reprise put before it has uploaded any of a folder that is too large', async () => {
    const ada = await limitedUser({ storage: 9 * MiB });
    const { code, stderr } = await ada.cli([
      'put',
      folderWith({ a: randomBytes(8 * MiB), b: randomBytes(8 * MiB) }),
    ]);

    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining('storing 16 MiB more would pass the limit of 9 MiB'),
    ]);
    expect((await useOf(ada)).storage).toBe(0);
  });
});

describe('disabling a user', () => {
  it('ends tokens, streams and running work, spares what another user wants, and is undone by enabling', async () => {
    const [ada, bob] = [await stack.user(), await stack.user()];
    const [ownJob, sharedJob] = [gated('true', { container_count_max: 1 }), gated()];
    const [own, shared, bobs] = [
      await ada.submit(ownJob),
      await ada.submit(sharedJob),
      await bob.submit(sharedJob),
    ];
    const [first, sharedContainer] = [await ada.until(own, 'Running'), await ada.until(shared, 'Running')];
    await ada.post(SERVICES, service('web', 1));
    const [application] = (await ada.get('/v1/applications')).items;
    const headers = { authorization: `Bearer ${ada.token}` };
    const stream = await fetch(`${strict.url}/v1/requests/${shared.uuid}/watch`, { headers });
    const streamEnd = stream.text().catch(() => 'broken');

    await stack.admin.cliOk(['user', 'disable', ada.name]);
    for (const client of [
      ada,
      new Client(strict.url, ada.token),
      new Client(stack.url, stack.containerToken(sharedContainer)),
    ])
      expect(await client.refusal('GET', 'users/current')).toBe(`401 the user ${ada.name} is disabled`);
    const message = { id: randomUUID(), token: ada.token, container_request: job('true') };
    expect(await nats.send('submit', message)).toMatchObject({ code: 'unauthenticated' });
    expect(await streamEnd).toBe('broken');
    expect((await stack.admin.get(`users/${ada.uuid}`)).is_active).toBe(false);

    await expect.poll(async () => (await stack.admin.reload(own)).container_uuid).not.toBe(first.uuid);
    await expect
      .poll(() => stack.admin.get(`/v1/applications/${application.uuid}`))
      .toMatchObject({ state: 'stopped' });
    await release(sharedContainer);
    expect((await bob.finished(bobs)).container).toMatchObject({ uuid: sharedContainer.uuid, exit_code: 0 });
    expect((await stack.admin.reload(own)).attempted_container_uuids).toHaveLength(2);
    expect((await stack.admin.containerOf(own)).state).toBe('Queued');

    await stack.admin.cliOk(['user', 'enable', ada.name]);
    await release(await ada.until(own, 'Running'));
    expect((await ada.finished(own)).request.outcome).toBe('succeeded');
    await destroyApplications(stack);
  });

  it('always leaves an administrator', async () => {
    const administrator = async () => {
      const { uuid } = await stack.admin.post('users', { username: `a${randomUUID()}`, is_admin: true });
      const { api_token: token } = await stack.admin.post('api_client_authorizations', { owner_uuid: uuid });
      return Object.assign(new Client(stack.url, token), { uuid });
    };
    const [one, other] = [await administrator(), await administrator()];
    const root = await stack.admin.get('users/current');
    const disable = (by, { uuid }) => by.refusal('POST', `/v1/users/${uuid}/disable`);
    expect(await disable(one, one)).toMatch(/^403 you cannot disable yourself/);
    expect(await disable(one, root)).toMatch(/^403 root /);

    await Promise.allSettled([disable(one, other), disable(other, one)]);
    const users = await Promise.all([one, other].map(({ uuid }) => stack.admin.get(`users/${uuid}`)));
    expect(users.filter((user) => user.is_active)).toHaveLength(1);
  });
});

describe('calls without a valid token', () => {
  it('have a rate for each address, which leaves valid tokens, probes and the console alone', async () => {
    const from = (address, token, route = 'users/current', url = strict.url) =>
      new Client(url, token).call('GET', route, { headers: { 'x-forwarded-for': `192.0.2.9, ${address}` } });
    const flood = async (token, route, url) => {
      const answers = await Promise.all(
        Array.from({ length: 60 }, (_, n) => from(`2001:db8::${n}`, token, route, url)),
      );
      return [...new Set(answers.map(({ status }) => status))].sort();
    };
    expect(await flood('wrong')).toEqual([401, 429]);
    expect(await flood(undefined)).toContain(429);
    expect(await flood(undefined, '/api/0.7/info')).toEqual([200, 429]);

    const { token } = await stack.user();
    for (const route of ['users/current', '/api/0.7/info']) expect(await flood(token, route)).toEqual([200]);
    for (const route of ['/healthz', '/']) expect(await flood(undefined, route)).toEqual([200]);
    expect((await from('2001:db8:0:1::1', 'wrong')).status).toBe(401);
  });
});

describe.concurrent('a connection', () => {
  /** Sends each part, with a pause after it, and gives all that the gateway answers before it closes the connection. */
  async function send(...parts) {
    const socket = net.connect(new URL(strict.url).port, '127.0.0.1').on('error', () => undefined);
    let answer = '';
    socket.on('data', (chunk) => (answer += chunk));
    const closed = new Promise((resolve) => socket.once('close', resolve));
    await once(socket, 'connect');
    for (const part of parts) {
      if (socket.destroyed) break;
      socket.write(part);
      await sleep(200);
    }
    await closed;
    return answer;
  }
  const post = (length) =>
    `POST /v1/blocks HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${stack.admin.token}\r\ncontent-length: ${length}\r\n\r\n`;

  it('is closed if it sends nothing', async () => expect(await send()).toBe(''));

  it('is closed if its headers never end', async () => {
    expect(await send('GET / HTTP/1.1\r\n', ...Array(500).fill('a: b\r\n'))).toMatch(/^HTTP\/1.1 408/);
  });

  it('is closed if its body trickles', async () => {
    expect(await send(post(MiB), ...Array(500).fill('a'))).toMatch(/^HTTP\/1.1 408[^]*REPRISE_IDLE_SECONDS/);
  });

  it('serves a slow upload that keeps moving, and is closed once it is idle', async () => {
    const parts = Array(15).fill('a'.repeat(4 * KiB));
    expect(await send(post(60 * KiB), ...parts)).toMatch(/^HTTP\/1.1 200/);
  });

  it('keeps a quiet stream for longer than an idle connection', async () => {
    const request = await stack.admin.submit(job('true', LATER));
    const headers = { authorization: `Bearer ${stack.admin.token}` };
    const stream = await fetch(`${strict.url}/v1/requests/${request.uuid}/watch`, { headers });
    await send('GET /healthz HTTP/1.1\r\nhost: a\r\n\r\n');
    await stack.admin.update(request, { priority: 0 });
    expect(await stream.text()).toContain('"state":"Final"');
  });
});
