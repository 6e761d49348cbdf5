import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Daemon } from '@reprise/local-servers';
import { Settings, sleep } from '@reprise/platform';
import { Engine } from '../../apps/executor/src/docker/engine/engine';
import { Gpus } from '../../apps/executor/src/docker/host/gpus';
import { gated, job } from '../support/client';
import { scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { Executor, Host, on } from './support/hosts';
import { installMissing } from '../support/programs';

const LEASE_SECONDS = 10;
// The stack's own executor is on the suite's engine, which has the image. This host starts with none.
const stack = useStack({ REPRISE_LEASE_SECONDS: String(LEASE_SECONDS), REPRISE_EXECUTOR_PARTITIONS: 'near' });
const host = new Host();
let far;

beforeAll(async () => {
  await host.start();
  far = await Executor.enrol(stack, 'far', { DOCKER_HOST: host.url, REPRISE_EXECUTOR_GPUS: '2' });
  await far.start();
});

afterAll(async () => {
  await far?.stop('SIGKILL');
  await host.stop();
});

async function restart(env) {
  await far.stop();
  await far.start(env);
}

describe('an executor on another engine', () => {
  it('gets an image that is in no registry from an executor that has it, and inputs through the gateway', async () => {
    const user = await stack.user();
    const input = await user.store({ 'a.txt': 'from afar ' });
    expect(await host.images()).toEqual([]);
    const output = await user.outputOf(
      job('cat /in/a.txt /secret > /out/b.txt', {
        ...on('far'),
        mounts: { '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash } },
        secret_mounts: { '/secret': { kind: 'text', content: 'in private' } },
      }),
    );
    expect(output).toEqual({ 'b.txt': 'from afar in private' });
    expect(await host.docker.listImages()).toMatchObject([
      { RepoTags: expect.not.arrayContaining([servers.image]) },
    ]);
  });

  it('shows a log while it is written', async () => {
    const request = await stack.admin.submit(
      job('echo early; until [ -e /tmp/go ]; do sleep 0.05; done', on('far')),
    );
    const container = await stack.admin.until(request, 'Running');
    await expect.poll(() => stack.admin.log(container)).toBe('early\n');
    await host.release();
    await stack.admin.finished(request);
  });

  it('gives each container GPUs that no other has', async () => {
    const gpus = new Gpus(await Engine.connect(new Settings({ DOCKER_HOST: host.url })), {
      uuid: 'another',
      gpus: ['a', 'b', 'c'],
    });
    const [Image] = await host.images();
    const given = [];
    const take = (count) =>
      gpus.assign(count, async (devices) => {
        const Labels = { 'reprise.executor': 'another', 'reprise.gpus': devices.join() };
        const holder = await host.docker.createContainer({ Image, Cmd: ['true'], Labels });
        onTestFinished(() => holder.remove());
        given.push(devices);
      });
    await Promise.all([take(2), take(1)]);
    expect(given).toEqual([['a', 'b'], ['c']]);
    await expect(take(1)).rejects.toThrow('it needs 1 for gpus, and 0 are free');
  });

  it('asks its engine for the GPUs that a request wants', async () => {
    const since = Math.floor(Date.now() / 1000) - 1;
    // This engine has no driver, so the container is created and cannot start.
    const { container } = await stack.admin.run(
      job('true', {
        ...on('far'),
        container_count_max: 1,
        runtime_constraints: { vcpus: 1, ram: 2 ** 26, gpus: 2 },
      }),
    );
    const filters = { event: ['create'], label: [`reprise.container=${container.uuid}`] };
    const events = await host.docker.getEvents({ since, until: Math.ceil(Date.now() / 1000), filters });
    expect(JSON.parse(Buffer.concat(await events.toArray())).Actor.Attributes['reprise.gpus']).toBe('0,1');
  });
});

describe('at SIGTERM', () => {
  it('it takes no new work, and stops once its containers have finished', async () => {
    const first = await stack.admin.submit(gated('echo done > /out/a', on('far')));
    await stack.admin.until(first, 'Running');
    const ended = far.stop();
    await expect.poll(far.state).toBe('stopping');
    expect(await far.readiness()).toMatch(/^503 /);
    const second = await stack.admin.submit(job('true', on('far')));

    await host.release();
    expect((await ended).code).toBe(0);
    expect((await stack.admin.finished(first)).request).toMatchObject({
      outcome: 'succeeded',
      container_count: 1,
    });
    expect(await far.state()).toBe('absent');
    expect(await stack.admin.containerOf(second)).toMatchObject({ state: 'Queued', lock_count: 0 });

    await far.start({ REPRISE_EXECUTOR_DRAIN_SECONDS: '0' });
    expect((await stack.admin.finished(second)).request.outcome).toBe('succeeded');
  });

  it('it waits past its time for a container whose output goes through it', async () => {
    const mounts = { stdout: { kind: 'file', path: '/out/said' } };
    const request = await stack.admin.submit(gated('echo late', { ...on('far'), mounts }));
    await stack.admin.until(request, 'Running');
    const ended = far.stop();
    await expect.poll(far.state).toBe('stopping');
    await host.release();
    await ended;

    const { request: final } = await stack.admin.finished(request);
    expect([final.container_count, await stack.admin.files(final.output_uuid)]).toEqual([
      1,
      { said: 'late\n' },
    ]);
    await far.start({ REPRISE_EXECUTOR_DRAIN_SECONDS: '0' });
  });

  it('what is still running waits past the lease for it to return, and is taken over', async () => {
    const request = await stack.admin.submit(
      job(
        'echo before; until [ -e /tmp/go ]; do sleep 0.05; done; echo after; echo kept > /out/a',
        on('far'),
      ),
    );
    const running = await stack.admin.until(request, 'Running');
    expect((await far.stop()).code).toBe(0);
    await host.release();
    await sleep((LEASE_SECONDS + 2) * 1000);
    expect(await far.state()).toBe('stopping');

    await far.start();
    const { request: final, container } = await stack.admin.finished(request);
    expect(container.uuid).toBe(running.uuid);
    expect(await stack.admin.files(final.output_uuid)).toEqual({ a: 'kept\n' });
    expect(await stack.admin.log(container)).toBe('before\nafter\n');
    await expect.poll(host.sandboxes).toEqual([]);
  });
});

describe('the images that it brings', () => {
  const REGISTRY = '127.0.0.1:5000';
  const drain = async (stream) => Buffer.concat(await (await stream).toArray()).toString();
  let registry;

  // On the host's own loopback.
  beforeAll(async () => {
    await installMissing({ 'docker-registry': 'docker-registry' });
    const folder = scratch('registry');
    const config = {
      version: '0.1',
      storage: { filesystem: { rootdirectory: folder } },
      http: { addr: REGISTRY },
    };
    fs.writeFileSync(path.join(folder, 'config.yml'), JSON.stringify(config));
    const command = host.within('docker-registry', 'serve', path.join(folder, 'config.yml'));
    registry = await Daemon.start('The registry', folder, ...command);
    await registry.until(async () => host.run(process.execPath, '-e', `fetch('http://${REGISTRY}/v2/')`));
  });
  afterAll(() => registry?.stop());

  /** An image of the host's own, which differs from every other. */
  async function build(tag) {
    const base = await host.docker.createContainer({ Image: servers.image });
    const repo = `${REGISTRY}/tool`;
    const _query = { container: base.id, repo, tag, changes: `ENV TAG=${tag}` };
    const { Id } = await base.commit({ _query, _body: {} });
    await base.remove();
    return { id: Id, name: `${repo}:${tag}`, image: host.docker.getImage(`${repo}:${tag}`) };
  }

  it('are pulled by digest, and removed past the limit, unlike those that it found there', async () => {
    await host.loadShellImage();
    const [own, first, second] = [await build('own'), await build('first'), await build('second')];
    for (const { image } of [first, second]) await drain(image.push({ authconfig: {} }));
    const tagOf = ({ name }, more) =>
      job('echo $TAG > /out/tag', { ...on('far'), container_image: name, ...more });

    // Both are fixed to their content while the executor is away. Then the engine loses them, and a tag moves.
    await stack.admin.post(`/v1/nodes/${far.uuid}/drain`);
    const requests = [await stack.admin.submit(tagOf(first)), await stack.admin.submit(tagOf(second))];
    await own.image.tag({ repo: `${REGISTRY}/tool`, tag: 'first' });
    await drain(first.image.push({ authconfig: {} }));
    for (const { id } of [first, second]) await host.docker.getImage(id).remove({ force: true });
    await far.stop();
    await stack.admin.post(`/v1/nodes/${far.uuid}/undrain`);
    await far.start({ REPRISE_IMAGE_CACHE_BYTES: '1', REPRISE_EXECUTOR_VCPUS: '1' });

    const outputs = [];
    for (const request of requests)
      outputs.push(await stack.admin.files((await stack.admin.finished(request)).request.output_uuid));
    expect(outputs).toEqual([{ tag: 'first\n' }, { tag: 'second\n' }]);
    expect(await stack.admin.outputOf(tagOf(own))).toEqual({ tag: 'own\n' });

    await restart({ REPRISE_IMAGE_CACHE_BYTES: '1' });
    const shell = (await host.docker.getImage(servers.image).inspect()).Id;
    await expect.poll(host.images).toEqual([own.id, shell].sort());
  });
});

it('is not ready, and counts as silent, while its Docker is away', async () => {
  expect(await far.readiness()).toMatch(/^200 /);
  await host.halt();
  expect(await far.readiness()).toMatch(/^503 .*Docker at unix:\S+ cannot be reached/);
  await expect.poll(far.state).toMatch(/silent|absent/);

  await host.start();
  await expect.poll(() => far.readiness()).toMatch(/^200 /);
  expect(await far.state()).toBe('ready');
});
