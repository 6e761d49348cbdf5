import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { MongoClient } from 'mongodb';
import { describe, expect, it, onTestFinished } from 'vitest';
import { recordedProcess } from '@reprise/platform';
import { gated, job } from '../support/client';
import { release, sandboxesOf } from '../support/docker';
import { launchCli, scratch, servers } from '../support/processes';
import { Stack, useStack } from '../support/stack';

describe('reprise up, with servers of its own', () => {
  const stack = useStack({ REPRISE_MONGODB_URL: '' });
  const marks = () => ['mongodb', 'nats'].map((name) => path.join(stack.dataDir, name, 'process'));

  it('writes client.env for its owner alone, and its servers want credentials', async () => {
    expect(fs.statSync(path.join(stack.dataDir, 'client.env')).mode & 0o777).toBe(0o600);
    expect(stack.clientEnv).toMatchObject({
      REPRISE_URL: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/),
      REPRISE_NATS_URL: expect.stringMatching(/^nats:\/\/\w+:\w+@127\.0\.0\.1:/),
      DOCKER_HOST: servers.dockerUrl,
    });
    const anonymous = await MongoClient.connect(stack.clientEnv.REPRISE_MONGODB_URL.replace(/\/\/.*@/, '//'));
    onTestFinished(() => anonymous.close());
    await expect(anonymous.db().collection('commits').findOne()).rejects.toThrow(/requires authentication/);
  });

  it('is found by the CLI, and refuses a second start on its data', async () => {
    expect(
      await launchCli(['ls', '--json'], { env: { REPRISE_DATA_DIR: stack.dataDir } }).ended,
    ).toMatchObject({ code: 0, stdout: '[]\n' });
    expect((await launchCli(['up', '--data-dir', stack.dataDir]).ended).stderr).toMatch(
      /A stack is already running in .* \(process \d+\)/,
    );
    expect(fs.existsSync(path.join(stack.dataDir, 'client.env'))).toBe(true);
  });

  it('starts again after kill -9, and takes over the container that was running, with its log', async () => {
    const request = await stack.admin.submit(
      job('echo before; until [ -e /tmp/go ]; do sleep 0.05; done; echo after; echo done > /out/x'),
    );
    const container = await stack.admin.until(request, 'Running');
    await expect.poll(() => stack.admin.log(container)).toBe('before\n');

    await stack.restart('SIGKILL');
    await release(container);
    const finished = await stack.admin.finished(request);
    expect(finished.request).toMatchObject({ container_uuid: container.uuid, container_count: 1 });
    expect(await stack.admin.log(container)).toBe('before\nafter\n');
    expect(await stack.admin.files(finished.request.output_uuid)).toEqual({ x: 'done\n' });
  });

  it("stops all that it started at Ctrl-C, and carries on later though MongoDB's port has been taken", async () => {
    // The stop uses none of its attempts.
    const request = await stack.admin.submit(gated('true', { container_count_max: 1 }));
    await stack.admin.until(request, 'Running');
    const pids = await Promise.all(marks().map(recordedProcess));

    await stack.restart('SIGINT', async () => {
      expect((await stack.process.ended).code).toBe(0);
      expect(await sandboxesOf(`reprise.executor=${stack.executor}`)).toEqual([]);
      for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
      const squatter = net
        .createServer()
        .listen(new URL(stack.clientEnv.REPRISE_MONGODB_URL).port, '127.0.0.1');
      onTestFinished(() => void squatter.close());
    });
    await release(await stack.admin.until(request, 'Running'));
    expect((await stack.admin.finished(request)).request).toMatchObject({
      outcome: 'succeeded',
      container_count: 2,
    });
  });

  it('refuses data that another major version of MongoDB wrote', async () => {
    await stack.stop();
    fs.writeFileSync(path.join(stack.dataDir, 'mongodb/version'), '99.0.1\n');

    await expect(stack.start()).rejects.toThrow(/MongoDB 99\.0\.1 wrote/);
  });
});

describe('the read models', () => {
  const stack = useStack();
  const everything = async () => {
    const lists = ['container_requests', 'containers', 'collections', 'users'].map((resource) =>
      stack.admin.get(resource),
    );
    return Promise.all(lists);
  };

  it('are rebuilt identically after they are dropped, and reuse still hits', async () => {
    const attributes = job('echo x > /out/x');
    const { container } = await (await stack.user()).run(attributes);
    await stack.admin.run(job('exit 2'));
    await stack.admin.run(job('', { command: ['missing'] }));
    await stack.admin.submit(job('true', { priority: 0, properties: { 'a.b': { $c: 1 } } }));
    const before = await everything();

    await stack.restart('SIGTERM', () => stack.dropReadModels());
    expect(await everything()).toEqual(before);
    expect(await stack.admin.submit(attributes)).toMatchObject({
      state: 'Final',
      container_uuid: container.uuid,
    });
  });

  it('are rebuilt when they are dropped under a running stack', async () => {
    const before = await everything();
    await stack.dropReadModels();

    await expect.poll(everything).toEqual(before);
  });
});

it("two stacks on one engine leave each other's containers alone", async () => {
  const [first, second] = [new Stack(), new Stack()];
  onTestFinished(() => Promise.all([first.stop(), second.stop()]));
  await first.start();
  const request = await first.admin.submit(gated());
  const container = await first.admin.until(request, 'Running');

  await (await second.start()).admin.run(job('true'));
  await second.stop();
  await release(container);
  expect((await first.admin.finished(request)).request).toMatchObject({
    outcome: 'succeeded',
    container_count: 1,
  });
});

describe('a message names the cause', () => {
  it.each([
    [
      { DOCKER_HOST: 'unix:///nowhere/docker.sock' },
      /Docker at unix:\/\/\/nowhere\/docker.sock, which DOCKER_HOST names, cannot be reached/,
    ],
    [{ DOCKER_HOST: 'tcp://127.0.0.1:1' }, /Docker at tcp:\/\/127.0.0.1:1 cannot be reached/],
    [{ REPRISE_NATS_URL: 'nats://me:hidden@127.0.0.1:1' }, /Cannot use NATS at nats:\/\/127.0.0.1:1: /],
    [
      { REPRISE_MONGODB_URL: 'mongodb://me:hidden@127.0.0.1:1' },
      /Cannot use MongoDB at mongodb:\/\/127.0.0.1:1: /,
    ],
    [
      { REPRISE_EXECUTOR_RAM: 'lots' },
      /REPRISE_EXECUTOR_RAM must be a size such as 512M or 4G, but is "lots"/,
    ],
  ])('when a stack cannot start with %j', async (env, message) => {
    const stack = new Stack(env);

    await expect(stack.start()).rejects.toThrow(message);
    expect(await recordedProcess(path.join(stack.dataDir, 'nats/process'))).toBeUndefined();
  });

  it('when Docker goes away under a running stack', async () => {
    const socket = path.join(scratch(), 'd.sock');
    const connections = new Set();
    const relay = net.createServer({ allowHalfOpen: true }, (client) => {
      const engine = net.connect({ path: servers.dockerUrl.slice('unix://'.length), allowHalfOpen: true });
      for (const end of [client, engine]) connections.add(end.on('error', () => undefined));
      client.pipe(engine).pipe(client);
    });
    const stack = new Stack({ DOCKER_HOST: `unix://${socket}` });
    onTestFinished(() => stack.stop());
    relay.listen(socket);
    await stack.start();
    relay.close();
    for (const connection of connections) connection.destroy();

    expect(await stack.admin.refusal('POST', 'container_requests', job('true'))).toMatch(
      `503 Docker at unix://${socket} cannot be reached`,
    );
  });
});
