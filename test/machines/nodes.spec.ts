import { expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({
  REPRISE_EXECUTOR_NAME: 'först host',
  REPRISE_EXECUTOR_RAM: '1G',
  REPRISE_EXECUTOR_GPUS: '2',
  REPRISE_EXECUTOR_PARTITIONS: 'fast,big',
});
const nodes = async (query) => (await stack.admin.get('/v1/nodes', query)).items;

it('lists what an executor offers and what it holds, now and in the past', async () => {
  const request = await stack.admin.submit(gated());
  const container = await stack.admin.until(request, 'Running');
  const then = (await stack.events()).length;
  const busy = {
    uuid: stack.executor,
    name: 'först host',
    state: 'ready',
    capacity: { vcpus: 4, ram: 2 ** 30, gpus: 2 },
    partitions: ['fast', 'big'],
    load: { vcpus: 1, ram: 2 ** 26, gpus: 0 },
    containers: { locked: 0, running: 1 },
  };
  expect(await nodes()).toMatchObject([{ ...busy, silent: false }]);

  await release(container);
  await stack.admin.finished(request);
  expect(await nodes()).toMatchObject([{ load: { vcpus: 0, ram: 0 }, containers: { running: 0 } }]);
  expect(await nodes({ as_of: then })).toMatchObject([{ ...busy, silent: null }]);
  expect(await nodes({ as_of: 0 })).toEqual([]);
});

it('a drained executor finishes what it has and gets nothing new, also after a restart', async () => {
  const first = await stack.admin.submit(gated());
  const running = await stack.admin.until(first, 'Running');
  const draining = stack.admin.launch(['nodes', 'drain', 'först host', '--reason', 'new disk', '--wait']);
  await draining.printed(/still has 1 container/, 'stderr');
  const second = await stack.admin.submit(job('true'));
  expect((await stack.admin.cliOk(['nodes'])).stdout).toMatch(/först host +draining +1 +1\/4 .* new disk\n/);

  await release(running);
  expect(await draining.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('is drained') });
  expect((await stack.admin.finished(first)).request.outcome).toBe('succeeded');
  await stack.restart();
  expect(await nodes()).toMatchObject([{ state: 'drained', drain_reason: 'new disk' }]);

  const { stdout } = await stack.admin.cliOk(['nodes', 'undrain', '--json', stack.executor]);
  expect(JSON.parse(stdout).state).toBe('ready');
  await stack.admin.finished(second);
  const story = (await stack.events()).filter(({ type }) => /drained$|^ContainerLocked$/i.test(type));
  expect(story.slice(-3)).toMatchObject([
    { type: 'ExecutorDrained', actor: 'local-tpzed-000000000000000', data: { reason: 'new disk' } },
    { type: 'ExecutorUndrained' },
    { type: 'ContainerLocked', stream: second.container_uuid },
  ]);
});

it('refuses other users, and names what is wrong with bad input', async () => {
  const user = await stack.user();
  const path = `/v1/nodes/${stack.executor}`;
  for (const call of [
    ['GET', '/v1/nodes'],
    ['GET', path],
    ['POST', '/v1/nodes', { name: 'mine' }],
    ['POST', `${path}/drain`],
    ['POST', `${path}/undrain`],
    ['DELETE', path],
  ])
    expect(await user.refusal(...call)).toBe('403 only an administrator can see or change executors');

  expect(await stack.admin.refusal('POST', '/v1/nodes', {})).toBe('422 name: is required');
  expect(await stack.admin.refusal('POST', `${path}/drain`, { why: 'x' })).toMatch(/^422 why: is not known/);
  expect(await stack.admin.refusal('POST', '/v1/nodes/nobody/drain')).toMatch(/^404 /);
  expect((await stack.admin.cli(['nodes', 'drain', 'nobody'])).stderr).toContain(
    'No executor is called nobody.',
  );
});
