import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_EXECUTOR_VCPUS: '2' });
const why = async (client, { uuid }) => (await client.cliOk(['why', uuid])).stdout;
const mounting = (hash) => ({ '/in': { kind: 'collection', portable_data_hash: hash } });

describe('reprise why', () => {
  it('names the setting and the file that differ from the nearest earlier container', async () => {
    const user = await stack.user();
    const run = async (seed, files) =>
      user.run(
        job('true', {
          environment: { SEED: seed },
          mounts: mounting((await user.store(files)).portable_data_hash),
        }),
      );
    const first = await run('1', { same: 'aaa', edited: 'bbb', dropped: '' });
    await user.run(job('echo something else'));
    const second = await run('2', { same: 'aaa', edited: 'bbc', 'd/new': '' });

    expect(await why(user, first.request)).toBe('It needed a new container: you have no earlier one.\n');
    expect((await why(user, second.request)).split('\n')).toEqual([
      `It needed a new container: the nearest earlier one, ${first.container.uuid}, differs.`,
      '  environment.SEED: 1 → 2',
      expect.stringMatching(/^ {2}mounts\["\/in"\].portable_data_hash: \S+ → \S+$/),
      ...['    added: d/new', '    added: d/', '    removed: dropped', '    changed: edited', ''],
    ]);
  });

  it('says that the earlier one failed, but only to a user who may read it', async () => {
    const [user, other, attributes] = [await stack.user(), await stack.user(), job('exit 3')];
    const { container } = await user.run(attributes);

    expect(await why(user, (await user.run(attributes)).request)).toContain(
      `${container.uuid} is the same computation, but it failed with exit code 3.`,
    );
    expect(await why(other, (await other.run(attributes)).request)).toContain('you have no earlier one');
    expect((await other.cli(['why', (await user.submit({})).uuid])).stderr).toContain('was not found');
  });

  it("says where a result came from and what that saved, without naming another user's request", async () => {
    const [user, other, attributes] = [await stack.user(), await stack.user(), job('sleep 0.2')];
    const { request, container } = await user.run(attributes);
    const seconds = (Date.parse(container.finished_at) - Date.parse(container.started_at)) / 1000;
    const explain = async (client) => client.get(`/v1/why/${(await client.submit(attributes)).uuid}`);

    expect(await explain(user)).toMatchObject({
      verdict: 'reused',
      container: container.uuid,
      reuse: { request: request.uuid, seconds_saved: seconds },
    });
    expect(JSON.stringify(await explain(other))).not.toContain(request.uuid);
  });

  it('gives a waiting request its place, and what is lacking', async () => {
    const running = await stack.admin.until(await stack.admin.submit(gated()), 'Running');
    const large = await stack.admin.submit(
      job('true', { priority: 9, runtime_constraints: { vcpus: 2, ram: 2 ** 26 } }),
    );
    const [small, preview] = [
      await stack.admin.submit(job('true')),
      await stack.admin.submit(job('true', { priority: 0 })),
    ];

    expect((await stack.admin.get(`/v1/why/${large.uuid}`)).queue).toEqual({
      place: 1,
      lacking: 'it needs 2 for vcpus, and 1 is free',
    });
    expect(await why(stack.admin, small)).toMatch(
      /^It is number 2 in the queue, at priority 1.\nWhat is lacking: the room that is free is held for work ahead of it.\n/,
    );
    expect(await why(stack.admin, preview)).toMatch(/^It is a preview/);
    await release(running);
    await stack.admin.finished(small);
  });
});

it('reprise forget withdraws a result as an event, and lists what it reached', async () => {
  const [user, other, attributes] = [await stack.user(), await stack.user(), job('echo $NONCE > /out/a')];
  const source = await user.run(attributes);
  const second = await user.run(job('cp /in/a /out/b', { mounts: mounting(source.container.output) }));
  const third = await user.run(job('true', { mounts: mounting(second.container.output) }));
  await other.run(attributes);
  await other.run(job('true', { mounts: mounting(source.container.output) }));
  expect(await other.refusal('POST', `/v1/containers/${source.container.uuid}/forget`)).toMatch(/^403/);

  const { stdout } = await user.cliOk(['forget', source.container.uuid, '--reason', 'bad disk', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({
    requests: [source.request.uuid],
    consumers: [
      { container: second.container.uuid, consumed: source.container.uuid },
      { container: third.container.uuid, consumed: second.container.uuid },
    ],
  });
  expect((await stack.events()).filter(({ type }) => type === 'ContainerForgotten')).toMatchObject([
    { actor: user.uuid, data: { reason: 'bad disk' } },
  ]);
  expect(await why(user, (await user.run(attributes)).request)).toContain('its result was withdrawn');
});

describe('reprise rerun --check', () => {
  it('runs what the container ran, though its input collection has changed since', async () => {
    const [input, replacement] = [
      await stack.admin.store({ a: randomUUID() }),
      await stack.admin.store({ a: 'other' }),
    ];
    await stack.admin.post('collections', { manifest_text: input.manifest_text });
    const { request, container } = await stack.admin.run(
      job('cp /in/a /out', { mounts: { '/in': { kind: 'collection', uuid: input.uuid } } }),
    );
    await stack.admin.put(`collections/${input.uuid}`, { manifest_text: replacement.manifest_text });
    const report = JSON.parse((await stack.admin.cliOk(['rerun', request.uuid, '--check', '--json'])).stdout);

    expect(report).toMatchObject({ same: true, container: { fingerprint: container.fingerprint } });
    expect(report.container.uuid).not.toBe(container.uuid);
  });

  it('names the files that differ, and not those that only share their block', async () => {
    const { request } = await stack.admin.run(
      job('echo fixed > /out/steady; head -c 16 /dev/urandom > /out/random'),
    );

    expect(await stack.admin.cli(['rerun', request.uuid, '--check'])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/differs from \S+:\n {2}changed: random\n$/),
    });
  });
});

it('reprise usage charges what ran, credits what was reused, and shows users only their own', async () => {
  const [first, second] = [await stack.user(), await stack.user()];
  const attributes = job('sleep 0.2', { runtime_constraints: { vcpus: 2, ram: 2 ** 30 } });
  const { request, container } = await first.run(attributes);
  await second.run(attributes);
  await first.delete(`container_requests/${request.uuid}`);
  const seconds = (Date.parse(container.finished_at) - Date.parse(container.started_at)) / 1000;
  const usage = async (client, ...options) => (await client.cliOk(['usage', ...options])).stdout;

  expect(JSON.parse(await usage(stack.admin, '--container', container.uuid, '--json'))).toEqual([
    {
      user: first.uuid,
      username: first.name,
      requests: 1,
      reused: 0,
      cpu_seconds: 2 * seconds,
      gib_seconds: seconds,
      cpu_seconds_saved: 0,
      cpu_seconds_used: expect.closeTo(container.resource_usage.cpu_seconds, 2),
      gib_seconds_used: expect.closeTo((seconds * container.resource_usage.peak_ram) / 2 ** 30, 2),
      cpu_efficiency: expect.closeTo(container.resource_usage.cpu_seconds / (2 * seconds), 2),
      memory_efficiency: expect.closeTo(container.resource_usage.peak_ram / 2 ** 30, 2),
    },
    {
      user: second.uuid,
      username: second.name,
      requests: 1,
      reused: 1,
      cpu_seconds: 0,
      gib_seconds: 0,
      cpu_seconds_saved: 2 * seconds,
      cpu_seconds_used: 0,
      gib_seconds_used: 0,
      cpu_efficiency: null,
      memory_efficiency: null,
    },
  ]);
  expect(await usage(second, '--csv')).toBe(
    `username,user,requests,reused,cpu_seconds,gib_seconds,cpu_seconds_saved,cpu_seconds_used,gib_seconds_used,cpu_efficiency,memory_efficiency\n${second.name},${second.uuid},1,1,0,0,${2 * seconds},0,0,,\n`,
  );
  expect(JSON.parse(await usage(first, '--intervals', '--json'))).toMatchObject([
    { state: 'Queued', request: request.uuid, user: first.uuid, priority: 1 },
    { state: 'Locked' },
    { state: 'Running', start: container.started_at, end: container.finished_at, seconds },
  ]);
  expect(await usage(first, '--since', '2999-01-01', '--json')).toBe('[]\n');
  expect(await second.refusal('GET', '/v1/usage', undefined, { user: first.uuid })).toMatch(/^404/);
});
