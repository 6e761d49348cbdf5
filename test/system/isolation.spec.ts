import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Streams } from '@reprise/contracts';
import { threadVariables } from '../../apps/executor/src/runtime/threads';
import { Client, gated, job } from '../support/client';
import { docker, release, sandboxesOf } from '../support/docker';
import { SERVICES } from '../support/application-apis';
import { servers } from '../support/processes';
import { filesContaining, secretOf, NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

// The rules that keep secrets, containers and users' files apart, where no one feature's tests can hold them.

const stack = useStack({ REPRISE_LOG_LEVEL: 'debug' });
const secret = randomUUID();
let owner, stranger, natsClient, request, container, inside, sandbox;

beforeAll(async () => {
  [owner, stranger] = [await stack.user(), await stack.user()];
  natsClient = await NatsClient.open(stack.clientEnv.REPRISE_NATS_URL);
  request = await owner.submit(
    gated('env > /out/environment; ls /sys/class/net > /out/interfaces', {
      secret_mounts: { '/secret': { kind: 'json', content: { password: secret } } },
    }),
  );
  const running = () => sandboxesOf(`reprise.container=${request.container_uuid}`, false);
  const { Id } = await vi.waitUntil(async () => (await running())[0], { timeout: 60_000 });
  sandbox = await docker.getContainer(Id).inspect();
  container = await owner.containerOf(request);
  inside = new Client(stack.url, stack.containerToken(container));
});
afterAll(() => natsClient.nats.close());

describe('knowing a hash', () => {
  let hash;
  beforeAll(async () => {
    hash = (await stranger.store({ 'private.txt': randomUUID() })).portable_data_hash;
  });
  const collection = () => ({ kind: 'collection', portable_data_hash: hash, path: '/private.txt' });

  it.each([
    ['standard input', () => ({ mounts: { stdin: collection() } })],
    ['a writable copy', () => ({ mounts: { '/in': { ...collection(), path: '/', writable: true } } })],
    ['a part of the output', () => ({ mounts: { '/out/copy': collection() } })],
    ['an image', () => ({ container_image: hash })],
  ])('does not make it %s, over HTTP or NATS', async (_, using) => {
    const attributes = job('true', using());
    const message = { id: randomUUID(), token: owner.token, container_request: attributes };

    expect(await owner.refusal('POST', 'container_requests', attributes)).toMatch(/^422 .*was not found/);
    expect((await natsClient.send('submit', message)).cause).toMatch(/was not found/);
  });

  it("does not make it a container's output, or let the container read it", async () => {
    expect(await inside.refusal('PUT', `containers/${container.uuid}`, { output: hash })).toMatch(
      /^422 output/,
    );
    expect(await inside.refusal('GET', `collections/${hash}`)).toMatch(/^404/);
    expect(await inside.refusal('GET', `/v1/containers/${container.uuid}/stored/${hash}`)).toMatch(/^404/);
  });

  it.each(['TEMPLATE', 'STATIC', 'ARCHIVE'])("does not make it a service's %s file", async (type) => {
    const { status, body } = await owner.call('POST', SERVICES, {
      body: {
        name: 'borrower',
        version: '1',
        artifact: { id: servers.image },
        configuration: { files: [{ type, dest_file: 'copy', src_file: `${hash}/private.txt` }] },
        components: [{ name: 'reader', launch_command: 'true' }],
      },
    });
    expect([status, body.diagnostics]).toEqual([400, expect.stringMatching(/was not found/)]);
  });
});

describe('a container that asked for nothing', () => {
  it("has no privilege, none of the host's namespaces, and mounts only from its executor's folders", () => {
    expect(sandbox.HostConfig).toMatchObject({ Privileged: false, PidMode: '', UTSMode: '', CapAdd: null });
    expect(sandbox.HostConfig.IpcMode).not.toBe('host');
    expect(sandbox.HostConfig.Devices ?? []).toEqual([]);
    expect(sandbox.Mounts.length).toBeGreaterThan(0);
    for (const { Source } of sandbox.Mounts)
      expect(Source).toMatch(new RegExp(`^(${stack.dataDir}/executor|/dev/shm)/`));
  });

  it('has no network interface but loopback, and is told of no server and no token', async () => {
    await release(container);
    const { environment, interfaces } = await owner.files(
      (await owner.finished(request)).request.output_uuid,
    );

    expect(interfaces.split('\n').filter((name) => /^(eth|en|docker)/.test(name))).toEqual([]);
    const names = environment.match(/^\w+/gm).filter((name) => !(name in threadVariables(1, [])));
    expect(names.sort()).toEqual(['HOME', 'HOSTNAME', 'NONCE', 'PATH', 'PWD', 'SHLVL']);
  });
});

it("no token, key or secret mount is in MongoDB, the blocks, a published event or the services' log", async () => {
  // A refusal is where a secret is most easily repeated.
  await owner.refusal('POST', 'container_requests', { secret_mounts: { '/secret': { kind: secret } } });
  await owner.refusal('POST', 'container_requests', `{"secret_mounts": ${secret}`);
  await new Client(stack.url, `${owner.token}x`).refusal('GET', 'users/current');

  const everything = async (db) =>
    JSON.stringify(await Promise.all((await db.collections()).map((each) => each.find().toArray())));
  await expect.poll(() => stack.database(everything)).not.toContain(secret);
  const places = {
    database: await stack.database(everything),
    published: JSON.stringify(await natsClient.stored(Streams.events, (await stack.events()).length)),
    log: stack.process.output.stderr,
    engine: JSON.stringify(sandbox),
  };
  const { REPRISE_SECRET_KEY: key, REPRISE_ROOT_TOKEN: root } = stack.serviceEnv();

  expect(places.published).toContain(request.uuid);
  for (const text of [secret, secretOf(owner.token), inside.token.split('/')[2], key, root]) {
    expect(Object.keys(places).filter((place) => places[place].includes(text))).toEqual([]);
    expect(filesContaining(`${stack.dataDir}/blocks`, text)).toEqual([]);
  }
});
