import { beforeAll, expect, it } from 'vitest';
import { job } from '../support/client';
import { folderWith, scratch, servers } from '../support/processes';
import { manifestOf, runJob, useBuilder } from '../support/batchx-tools';
import { upgrade, useReleasedStack } from './released-stack';

const stack = useReleasedStack({ REPRISE_APP_STOP_SECONDS: '0' });
const builder = useBuilder();

const FILES = { 'a.txt': 'one\n', 'deep/b.txt': 'two\n' };
const RESOURCES = ['container_requests', 'containers', 'collections', 'groups', 'links', 'users'];
const SERVICE = '/app/v1/services/kept';

/** What each request asked for, and what the released version answered. */
const [asked, before] = [{}, {}];
let ada, bob, input, lists, events, toolJob;

async function listAll() {
  const all = {};
  for (const resource of RESOURCES)
    all[resource] = (await stack.admin.get(resource, { order: 'uuid' })).items;
  return all;
}

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
  const { stdout } = await ada.cliOk(['put', '--json', folderWith(FILES)], { cli: stack.cli });
  input = JSON.parse(stdout);
  const project = await ada.post('groups', { name: 'study', properties: { 'a.b': [1, { $c: null }] } });
  await ada.post('links', {
    link_class: 'tag',
    name: 'raw',
    head_uuid: input.uuid,
    owner_uuid: project.uuid,
  });

  const mounts = {
    '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash },
    '/options.json': { kind: 'json', content: { level: 3 } },
  };
  Object.assign(asked, {
    sound: job('cat /in/a.txt /in/deep/b.txt /options.json > /out/all', { mounts }),
    shared: job('echo shared > /out/word'),
    failed: job('echo bad >&2; exit 3'),
    killed: job('tail /dev/zero | wc -c > /out/n', { runtime_constraints: { vcpus: 1, ram: 32 * 2 ** 20 } }),
  });
  for (const [name, request] of Object.entries(asked)) before[name] = await ada.run(request);
  before.queued = await ada.submit(
    job('echo late > /out/word', { scheduling_parameters: { partitions: ['new'] } }),
  );
  await ada.until(before.queued, 'Queued');

  await ada.post('/batchx/v1/images', { image: await builder.tool(manifestOf('kept')) });
  toolJob = await runJob(ada, { image: 'kept', input: {} });
  await ada.post('/app/v1/services', {
    name: 'kept',
    version: '1',
    state: 'STOPPED',
    artifact: { id: servers.image, type: 'DOCKER' },
    resource: { memory: '32' },
    components: [{ name: 'main', launch_command: 'trap exit TERM; sleep 600 & wait' }],
  });

  [lists, events] = [await listAll(), await stack.events()];
  await upgrade(stack);
});

it('keeps every event, and lists every record as it was', async () => {
  expect((await stack.events()).slice(0, events.length)).toEqual(events);
  expect(await listAll()).toMatchObject(lists);
  expect(await ada.get('groups', { filters: [['properties.a.b', 'contains', 1]] })).toMatchObject({
    items: [{ name: 'study' }],
  });
});

it('passes verify', async () => {
  expect(await stack.admin.cli(['verify'])).toMatchObject({ code: 0 });
});

it("gives files, outputs and logs to their owner's old token, and to nobody else", async () => {
  expect(await ada.files(input.uuid)).toEqual(FILES);
  expect((await ada.files(before.sound.request.output_uuid)).all).toMatch(/^one\ntwo\n\{"level":3\}/);
  expect(await ada.log(before.failed.container, 'stderr.txt')).toBe('bad\n');
  expect((await bob.call('GET', `collections/${input.uuid}`)).status).toBe(404);
});

it('reuses sound results, also for another user and for a tool', async () => {
  expect((await ada.run(asked.sound)).container.uuid).toBe(before.sound.container.uuid);
  expect((await bob.run(asked.shared)).container.uuid).toBe(before.shared.container.uuid);
  const again = await runJob(ada, { image: 'kept', input: {} });
  expect(await ada.reload(again)).toMatchObject({
    reused: true,
    container_uuid: (await ada.reload(toolJob)).container_uuid,
  });
});

it('runs failed work again, and work in which a process was killed for memory', async () => {
  expect(before.killed.container).toMatchObject({ exit_code: 0, out_of_memory: true });

  for (const name of ['failed', 'killed']) expect((await ada.run(asked[name])).request.reused).toBe(false);
  expect((await ada.get(`containers/${before.killed.container.uuid}`)).not_reusable_reason).toMatch(/memory/);
});

it('runs queued work once an executor can take it', async () => {
  const executor = await stack.serve(['executor'], {
    REPRISE_WORK_DIR: scratch(),
    REPRISE_EXECUTOR_PARTITIONS: 'new',
  });
  try {
    const { request } = await ada.finished(before.queued);
    expect(await ada.files(request.output_uuid)).toEqual({ word: 'late\n' });
  } finally {
    await executor.stop();
  }
});

it('starts and stops a saved application', async () => {
  const stateOfService = async () => (await ada.get(SERVICE)).state;
  await ada.put(SERVICE, { state: 'STARTED' });
  await expect.poll(stateOfService).toBe('READY');
  await ada.put(SERVICE, { state: 'STOPPED' });
  await expect.poll(stateOfService).toBe('STOPPED');
});
