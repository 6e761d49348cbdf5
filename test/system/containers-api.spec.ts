import { describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack();

const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{9}Z$/);
const HASH = expect.stringMatching(/^[0-9a-f]{32}\+\d+$/);
const uuidOf = (infix) => expect.stringMatching(new RegExp(`^local-${infix}-[a-z0-9]{15}$`));

/** No executor serves this partition, so only the test moves such a container. */
const byHand = (overrides) =>
  job('true', { scheduling_parameters: { partitions: ['by-hand'] }, ...overrides });

function move({ container_uuid: uuid }, state) {
  const body = { state, ...(state === 'Complete' && { exit_code: 0 }) };
  return stack.admin.call('PUT', `containers/${uuid}`, { body });
}

it('gives back every attribute of a request, and of its container', async () => {
  const user = await stack.user();
  const run = {
    command: ['sh', '-c', 'echo $WORD > word'],
    cwd: '/out',
    environment: { WORD: 'schema' },
    mounts: { '/out': { kind: 'tmp', capacity: 4096 } },
    output_path: '/out',
    scheduling_parameters: { partitions: [], max_run_time: 600 },
  };
  const own = {
    name: 'all',
    description: 'Every attribute',
    properties: { nested: { list: [1] } },
    priority: 3,
    container_count_max: 2,
    runtime_constraints: { vcpus: [1, 2], ram: 2 ** 26, keep_cache_ram: 1, API: false, clock: true },
    expires_at: '2999-01-01T00:00:00.000000000Z',
    use_existing: false,
    filters: [['exit_code', '=', 0]],
    output_name: 'kept',
    output_ttl: 0,
  };
  const attributes = job('', { ...run, ...own });
  const { uuid } = (await user.run(attributes)).request;
  const request = await user.get(`container_requests/${uuid}`);
  const stamps = { created_at: TIME, modified_at: TIME, modified_by_client_uuid: null };

  expect(request).toMatchObject({
    ...attributes,
    ...stamps,
    state: 'Final',
    owner_uuid: user.uuid,
    modified_by_user_uuid: uuidOf('tpzed'),
    requesting_container_uuid: null,
    container_uuid: uuidOf('dz642'),
    attempted_container_uuids: [request.container_uuid],
    output_uuid: uuidOf('4zz18'),
    log_uuid: uuidOf('4zz18'),
  });
  expect(await user.containerOf(request)).toMatchObject({
    ...run,
    ...stamps,
    state: 'Complete',
    owner_uuid: 'local-tpzed-000000000000000',
    container_image: expect.stringMatching(/^sha256:/),
    runtime_constraints: { vcpus: 1, ram: 2 ** 26, API: false, internet: false },
    locked_by_uuid: null,
    auth_uuid: null,
    started_at: TIME,
    finished_at: TIME,
    output: HASH,
    log: HASH,
    exit_code: 0,
    progress: 1,
    priority: 0,
    runtime_status: {},
  });
  expect(await user.get(`collections/${request.output_uuid}`)).toMatchObject({
    trash_at: null,
    delete_at: null,
  });
});

describe("a container's state", () => {
  const STATES = ['Queued', 'Locked', 'Running', 'Complete', 'Cancelled'];

  it.each([
    ['Queued', [], ['Locked', 'Cancelled']],
    ['Locked', ['Locked'], ['Queued', 'Running', 'Cancelled']],
    ['Running', ['Locked', 'Running'], ['Complete', 'Cancelled']],
    ['Complete', ['Locked', 'Running', 'Complete'], []],
    ['Cancelled', ['Cancelled'], []],
  ])('goes from %s only to the states that may follow', async (from, path, allowed) => {
    const reached = [];
    for (const state of STATES.filter((other) => other !== from)) {
      const request = await stack.admin.submit(byHand({ container_count_max: 1 }));
      for (const step of path) await move(request, step);
      const { status } = await move(request, state);
      const container = await stack.admin.containerOf(request);
      const held = ['Locked', 'Running'].includes(container.state);

      expect([status, container.state]).toEqual(status === 200 ? [200, state] : [422, from]);
      expect([container.locked_by_uuid !== null, container.auth_uuid !== null]).toEqual([held, held]);
      expect(container.exit_code).toBe(container.state === 'Complete' ? 0 : null);
      if (status === 200) reached.push(state);
    }
    expect(reached).toEqual(allowed);
  });

  it('stays Queued at priority 0', async () => {
    const { container_uuid: uuid } = await stack.admin.submit(byHand({ priority: 0 }));

    expect(await stack.admin.refusal('POST', `containers/${uuid}/lock`)).toMatch(/^422 priority: /);
  });
});

it('reuses a Locked container before a Queued one, and of each the highest priority, then the oldest', async () => {
  const attributes = byHand();
  const requests = [];
  for (const priority of [1, 2, 3, 3])
    requests.push(await stack.admin.submit({ ...attributes, priority, use_existing: false }));
  async function proposal() {
    const { container_uuid: uuid } = await stack.admin.submit({ ...attributes, priority: 0 });
    return requests.findIndex((request) => request.container_uuid === uuid);
  }

  expect(await proposal()).toBe(2);
  for (const index of [0, 1]) {
    await move(requests[index], 'Locked');
    expect(await proposal()).toBe(index);
  }
});

it('makes another attempt for a request whose container_count_max was raised in time', async () => {
  const request = await stack.admin.submit(byHand({ container_count_max: 1 }));
  await stack.admin.update(request, { container_count_max: 2 });
  await move(request, 'Cancelled');

  await expect
    .poll(() => stack.admin.reload(request))
    .toMatchObject({ state: 'Committed', container_count: 2 });
});

it('cancels a request when the running container that its user named as its parent ends', async () => {
  const user = await stack.user();
  const parent = await user.until(await user.submit(gated()), 'Running');
  const attributes = byHand({ requesting_container_uuid: parent.uuid });
  const child = await user.submit(attributes);
  expect(await (await stack.user()).refusal('POST', 'container_requests', attributes)).toMatch(
    /^422 requesting_container_uuid: /,
  );

  await release(parent);
  expect((await user.finished(child)).request.outcome).toBe('cancelled');
});

it("takes progress from a running container's own token, from 0 to 1", async () => {
  const request = await stack.admin.submit(byHand());
  await move(request, 'Locked');
  const { body: container } = await move(request, 'Running');
  const inside = new Client(stack.url, stack.containerToken(container));
  const route = `containers/${container.uuid}/progress`;

  expect((await inside.post(route, { progress: 0.25 })).progress).toBe(0.25);
  expect(await inside.refusal('POST', route, { progress: 2 })).toMatch(/^422 progress: /);
});

describe('a collection mount', () => {
  const mounted = async (request) =>
    (await stack.admin.containerOf(request)).mounts['/in'].portable_data_hash;
  const mounting = (mount) => byHand({ mounts: { '/in': { kind: 'collection', ...mount } } });

  it('by UUID keeps the content that it had when the container was assigned', async () => {
    const { uuid, portable_data_hash: hash } = await stack.admin.store({ before: '' });
    const request = await stack.admin.submit(mounting({ uuid }));
    const emptied = await stack.admin.put(`collections/${uuid}`, { manifest_text: '' });

    expect(await mounted(request)).toBe(hash);
    expect(await mounted(await stack.admin.submit(mounting({ uuid })))).toBe(emptied.portable_data_hash);
  });

  it('with a hash and a UUID goes by the hash', async () => {
    const [{ uuid }, { portable_data_hash: hash }] = [
      await stack.admin.store({ one: '' }),
      await stack.admin.store({ other: '' }),
    ];

    expect(await mounted(await stack.admin.submit(mounting({ uuid, portable_data_hash: hash })))).toBe(hash);
  });

  it('with neither is new, and can be the output', async () => {
    const mounts = { '/out': { kind: 'collection', writable: true } };

    expect(await stack.admin.outputOf(job('ls -A /out > /out/all', { mounts }))).toEqual({ all: 'all\n' });
  });
});

describe('a list', () => {
  it('has no two records with one time, though they were made together', async () => {
    const user = await stack.user();
    await Promise.all(Array.from({ length: 30 }, () => user.submit({})));
    const { items } = await user.get('container_requests');

    for (const column of ['created_at', 'modified_at'])
      expect(new Set(items.map((item) => item[column].slice(0, 26))).size).toBe(30);
  });

  it('reads the records of its page, and no others', async () => {
    const user = await stack.user();
    const names = Array.from({ length: 40 }, (_, index) => `n${index}`);
    const [wanted] = await Promise.all(names.map((name) => user.submit({ name, properties: { name } })));
    const queries = [
      {},
      { order: 'created_at asc,uuid asc', filters: [['created_at', '>=', wanted.created_at]] },
      { filters: [['uuid', 'in', [wanted.uuid]]] },
      { filters: [['name', '=', 'n0']] },
      { filters: [['properties.name', '=', 'n0']] },
      { filters: [['state', '=', 'Final']] },
    ];

    const reads = await stack.database(async (db) => {
      await user.get('container_requests');
      await db.command({ profile: 2 });
      for (const query of queries)
        await user.get('container_requests', { ...query, limit: 2, count: 'none' });
      await db.command({ profile: 0 });
      const lists = { 'command.aggregate': /^lists\./ };
      return db.collection('system.profile').find(lists).toArray();
    });
    expect(reads).toHaveLength(queries.length);
    for (const { docsExamined, command } of reads)
      expect(docsExamined, JSON.stringify(command.pipeline)).toBeLessThan(10);
  });
});
