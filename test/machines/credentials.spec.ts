import path from 'node:path';
import { connect } from 'nats';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Bus, natsOptions } from '@reprise/bus';
import { addressed, ExecutorSubjects, SchedulerSubjects } from '@reprise/contracts';
import { checkPortOpen, Daemon, freePort, NATS_SERVER, ensureProgram } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { Client, gated, job } from '../support/client';
import { sandboxesOf } from '../support/docker';
import { CHECKOUT, launchCli, scratch, servers } from '../support/processes';
import { Stack } from '../support/stack';
import { Executor, on } from './support/hosts';

// On a NATS that is set up as the manual says.
const stack = new Stack({ REPRISE_SECRET_KEY: randomText(40), REPRISE_LEASE_SECONDS: '60' });
let nats;

beforeAll(async () => {
  const [folder, port, password] = [scratch('nats'), await freePort(), `p${randomText(20)}`];
  const issuer = (await launchCli(['nodes', 'issuer'], { env: stack.env }).ended).stdout.trim();
  const server = await ensureProgram(NATS_SERVER, { env: process.env, say: console.error });
  const env = {
    LISTEN: `127.0.0.1:${port}`,
    STORE_DIR: `"${folder}"`,
    REPRISE_PASSWORD: password,
    ISSUER: issuer,
  };
  nats = await Daemon.start(
    'NATS',
    folder,
    server,
    ['-c', path.join(CHECKOUT, 'examples/executors/nats.conf')],
    env,
  );
  await nats.until(() => checkPortOpen(port));
  stack.env.REPRISE_NATS_URL = `nats://reprise:${password}@127.0.0.1:${port}`;
  await stack.start();
});

afterAll(async () => {
  await stack.stop();
  await nats?.stop();
});

const urlOf = ({ env }) =>
  env.REPRISE_NATS_URL.replace('//', `//${env.REPRISE_EXECUTOR_TOKEN.replace('/', ':')}@`);
const failureOf = async ({ env }, more, services = ['executor']) =>
  (await launchCli(['serve', ...services], { env: { ...env, ...more } }).ended).stderr;

describe("an executor's credential", () => {
  const offer = { name: 'liar', capacity: { vcpus: 1, ram: 2 ** 30, gpus: 0 }, partitions: ['mine'] };
  let mine, bus;
  const ask = (name, message) =>
    bus.ask(addressed(SchedulerSubjects[name], mine.uuid), { executor: mine.uuid, ...message });

  beforeAll(async () => {
    mine = await Executor.enrol(stack, 'mine');
    bus = await Bus.connect(urlOf(mine));
  });
  afterAll(() => bus.stop());

  it('opens its own subjects and no others', async () => {
    const connection = await connect(natsOptions(urlOf(mine)));
    onTestFinished(() => connection.close());
    const refused = [];
    void (async () => {
      for await (const { permissionContext } of connection.status()) refused.push(permissionContext?.subject);
    })();
    const sent = [
      'reprise.internal.scheduler.nodes.enrol',
      `reprise.internal.scheduler.from.${stack.executor}.leave`,
      `reprise.internal.executor.${mine.uuid}.roster`,
      '$JS.API.STREAM.LIST',
    ];
    const heard = ['>', '_INBOX.>', `reprise.internal.executor.${stack.executor}.roster`, 'reprise.events.>'];
    for (const subject of sent) connection.publish(subject);
    for (const subject of heard) connection.subscribe(subject, { callback: () => undefined });
    await expect.poll(() => refused).toEqual([...sent, ...heard]);
  });

  it('is known at once to be away, so that nobody waits for its answer', async () => {
    const services = await Bus.connect(stack.env.REPRISE_NATS_URL);
    onTestFinished(() => services.stop());
    const question = { reference: servers.image, pull: false };
    await expect(
      services.ask(addressed(ExecutorSubjects.resolveImageOn, mine.uuid), question),
    ).rejects.toThrow('no executor service is running');
  });

  it('speaks for no other executor, and has its words checked', async () => {
    await expect(ask('leave', { executor: stack.executor })).rejects.toThrow(
      'an executor speaks only for itself',
    );
    await expect(ask('heartbeat', { offer: { ...offer, capacity: null } })).rejects.toThrow(
      'offer.capacity: must be an object',
    );
    await ask('heartbeat', { offer });
    expect(await stack.admin.get(`/v1/nodes/${mine.uuid}`)).toMatchObject({ name: 'mine', enrolled: true });
  });

  it("gets for a container a token that reads that container's inputs, and is not its user's", async () => {
    const user = await stack.user();
    const [input, other] = [await user.store({ a: 'input' }), await user.store({ b: 'private' })];
    const mounts = { '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash } };
    const request = await user.submit(job('true', { ...on('mine'), mounts }));
    await user.until(request, 'Locked');
    const [{ container, auth }] = (await ask('heartbeat', { offer })).entries;
    const staging = new Client(stack.url, (await ask('describeJob', { container, auth })).token);

    expect(await staging.files(input.portable_data_hash)).toEqual({ a: 'input' });
    for (const id of [other.uuid, other.portable_data_hash])
      expect(await staging.refusal('GET', `collections/${id}`)).toMatch(/^404 /);
    for (const call of [
      ['GET', 'users/current'],
      ['GET', 'container_requests'],
      ['POST', 'container_requests', job('true')],
      ['POST', 'collections', {}],
      ['PUT', `containers/${container}`, { progress: 1 }],
    ])
      expect(await staging.refusal(...call)).toBe(
        "403 an executor's token only stages inputs and stores results",
      );
    await expect(ask('endJob', { container, auth, completion: { exitCode: 0 } })).rejects.toThrow(
      'completion.output: is required',
    );
    expect(
      (await new Client(stack.url, mine.env.REPRISE_EXECUTOR_TOKEN).call('GET', 'users/current')).status,
    ).toBe(401);

    await stack.admin.delete(`/v1/nodes/${mine.uuid}`);
    expect(await staging.refusal('GET', `collections/${input.portable_data_hash}`)).toMatch(/^401 /);
    await expect(ask('heartbeat', { offer })).rejects.toThrow('has been revoked');
  });
});

it('a revoked executor loses its containers at once, removes them, and cannot join again', async () => {
  const executor = await Executor.enrol(stack, 'far', { DOCKER_HOST: servers.dockerUrl });
  onTestFinished(() => executor.stop('SIGKILL'));
  await executor.start();
  const running = await stack.admin.until(await stack.admin.submit(gated('', on('far'))), 'Running');

  await stack.admin.cliOk(['nodes', 'revoke', 'far']);
  expect(await stack.admin.get(`containers/${running.uuid}`)).toMatchObject({
    state: 'Cancelled',
    runtime_status: { error: `The executor ${executor.uuid} was revoked.` },
  });
  await expect.poll(() => sandboxesOf(`reprise.container=${running.uuid}`)).toEqual([]);
  await expect.poll(() => executor.readiness()).toMatch(/^503 .*has been revoked/);
  expect((await executor.stop()).code).toBe(0);

  const secret = executor.env.REPRISE_EXECUTOR_TOKEN.split('/')[1];
  const said = await failureOf(executor);
  expect(said).toContain('Authorization Violation');
  expect(said + JSON.stringify(await stack.events())).not.toContain(secret);
  expect((await stack.admin.cliOk(['nodes'])).stdout).not.toContain(executor.uuid);
  expect((await stack.admin.cliOk(['nodes', '--all'])).stdout).toMatch(/far +revoked/);
});

it('a wrong credential, or one in the wrong place, is refused by name', async () => {
  const executor = await Executor.enrol(stack, 'spare');
  expect(await failureOf(executor, { REPRISE_EXECUTOR_TOKEN: `${executor.uuid}/wrong` })).toContain(
    'Authorization Violation',
  );
  expect(await failureOf(executor, { REPRISE_EXECUTOR_TOKEN: 'wrong' })).toContain(
    'REPRISE_EXECUTOR_TOKEN must be',
  );
  expect(await failureOf(executor, { REPRISE_NATS_URL: stack.env.REPRISE_NATS_URL })).toContain(
    'REPRISE_NATS_URL must have no user or password',
  );
  expect(await failureOf(executor, {}, ['executor', 'gateway'])).toContain('serves only the executor');
});
