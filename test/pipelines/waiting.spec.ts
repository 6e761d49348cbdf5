import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const stack = useStack();
let user;
/** The attributes of a job that has succeeded. To submit them again runs nothing. */
let cached;
let source;
beforeAll(async () => {
  user = await stack.user();
  cached = job('mkdir /out/sub; echo one > /out/a; echo two > /out/sub/b');
  source = (await user.run(cached)).request;
});

const outputOf = ({ uuid }, more) => ({ kind: 'output', request: uuid, ...more });
const outputsOf = (requests) => ({
  kind: 'outputs',
  requests: Object.fromEntries(Object.entries(requests).map(([folder, { uuid }]) => [folder, uuid])),
});
const uuidsOf = (requests) => requests.map(({ uuid }) => uuid);
/** A draft stays unfinished until it is committed, and then succeeds at once. */
const draft = (overrides) => user.submit({ ...cached, state: 'Uncommitted', priority: null, ...overrides });
const commit = (request, more) => user.update(request, { state: 'Committed', priority: 1, ...more });
const after = (requests, overrides) => user.submit({ ...cached, after: uuidsOf(requests), ...overrides });
const cancel = ({ uuid }) => user.post(`container_requests/${uuid}/cancel`);
const final = async (request) => (await user.finished(request)).request;
const why = ({ uuid }) => user.get(`/v1/why/${uuid}`);
const refusalOf = (attributes, client = user) => client.refusal('POST', 'container_requests', attributes);
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const typesOf = async ({ uuid }) =>
  (await user.get(`/v1/history/${uuid}`)).items
    .filter(({ stream }) => stream === uuid)
    .map(({ type }) => type);

const WAITING = { state: 'Committed', waiting: true, container_uuid: null, blocked_by: null };
const SUCCEEDED = { state: 'Final', waiting: false, outcome: 'succeeded' };
const blockedBy = ({ uuid }) => ({
  state: 'Final',
  waiting: false,
  outcome: 'cancelled',
  container_uuid: null,
  blocked_by: uuid,
});

describe('a request that mounts outputs', () => {
  it('waits, gets them in each form, and is the same computation as one that mounts them by hand', async () => {
    const gate = await draft();
    const attributes = job('cat - /whole/a /folder/b /all/x/a "/all/y z/sub/b" /secret > /out/all', {
      mounts: {
        stdin: outputOf(gate, { path: '/a' }),
        '/whole': outputOf(gate),
        '/folder': outputOf(gate, { path: 'sub/' }),
        '/out/kept': outputOf(source, { path: '/sub/b' }),
        '/all': outputsOf({ x: gate, 'y z': source }),
      },
      secret_mounts: { '/secret': { kind: 'text', content: 'hush\n' } },
    });
    const waiter = await user.submit(attributes);
    expect(waiter).toMatchObject({ ...WAITING, mounts: attributes.mounts });
    expect(await why(waiter)).toMatchObject({
      verdict: 'waiting',
      reasons: [`It waits for ${gate.uuid}, which is a draft, and runs only once it is committed.`],
      waits_for: { requests: [gate.uuid], more: 0, not_before: null },
    });
    const listed = await user.get('container_requests', { filters: [['waiting', '=', true]] });
    expect(uuidsOf(listed.items)).toEqual([waiter.uuid]);
    expect((await user.cliOk(['show', waiter.uuid])).stdout).toContain(gate.uuid);
    expect(await user.refusal('POST', `/v1/requests/${waiter.uuid}/rerun`)).toMatch(/^422 .*no container/);

    await commit(gate);

    const { request, container } = await user.finished(waiter);
    expect(await user.files(request.output_uuid)).toEqual({
      all: 'one\none\ntwo\none\ntwo\nhush\n',
      kept: 'two\n',
    });
    const files = { 'x/a': 'one\n', 'x/sub/b': 'two\n', 'y z/a': 'one\n', 'y z/sub/b': 'two\n' };
    const { uuid } = await user.store(files);
    const part = (inner) => ({ kind: 'collection', uuid, path: inner });
    const mounts = {
      ...attributes.mounts,
      stdin: part('/x/a'),
      '/whole': part('/x'),
      '/folder': part('/x/sub'),
      '/out/kept': part('/x/sub/b'),
      '/all': part('/'),
    };
    expect(await user.submit({ ...attributes, mounts })).toMatchObject({
      reused: true,
      container_uuid: container.uuid,
    });
  });

  it('is planned in its own commit if they exist, from the container and not the edited collection', async () => {
    const [edited, trashed] = await times(2, () => user.submit(cached));
    await user.put(`collections/${edited.output_uuid}`, { manifest_text: '' });
    await user.delete(`collections/${trashed.output_uuid}`);
    const { output } = await user.containerOf(source);

    const preview = await user.submit(
      job('true', { priority: 0, mounts: { '/a': outputOf(edited), '/b': outputOf(trashed) } }),
    );

    const mount = { kind: 'collection', portable_data_hash: output };
    expect((await user.containerOf(preview)).mounts).toMatchObject({ '/a': mount, '/b': mount });
    expect(await typesOf(preview)).toEqual(['RequestCreated', 'RequestCommitted', 'RequestAssigned']);
    await cancel(preview);
  });

  it('gets an empty folder for an empty output, and for an empty map', async () => {
    const { request } = await user.run(job('true'));
    const mounts = {
      '/in/none': outputsOf({}),
      '/in/all': outputsOf({ ['__proto__']: request }),
      '/in/one': outputOf(request),
    };

    expect(await user.outputOf(job('find /in/*/ | sort > /out/found', { mounts }))).toEqual({
      found: '/in/all/\n/in/all/__proto__\n/in/none/\n/in/one/\n',
    });
  });

  it('ends with the reason if a path is not there, whenever that is found', async () => {
    const gate = await draft();
    const early = await user.submit(job('true', { mounts: { '/in': outputOf(gate, { path: '/nope' }) } }));
    const dependant = await after([early]);
    await commit(gate);
    const late = await user.submit(job('true', { mounts: { stdin: outputOf(gate, { path: '/sub' }) } }));

    const reason = `Its inputs could not be mounted: mounts["/in"].path: "/nope" is not in the output of ${gate.uuid}.`;
    const failed = { state: 'Final', outcome: 'failed', container_uuid: null, blocked_by: null };
    expect(await final(early)).toMatchObject({ ...failed, blocked_reason: reason });
    expect((await why(early)).reasons).toEqual([reason]);
    expect(late).toMatchObject({ ...failed, blocked_reason: expect.stringContaining('must name a file') });
    expect(await final(dependant)).toMatchObject(blockedBy(early));
  });

  it('gathers hundreds with small events, and can be explained, run again and traced', async () => {
    const gates = await times(120, () => draft());
    const requests = Object.fromEntries(
      Array.from({ length: 600 }, (_, index) => [`item-${index}`, gates[index % 120]]),
    );
    const attributes = job('ls /all | wc -l > /out/count; cat /all/item-599/a >> /out/count', {
      mounts: { '/all': outputsOf(requests) },
    });
    const gather = await user.submit(attributes);
    expect(gather).toMatchObject({ ...WAITING, mounts: attributes.mounts });
    expect((await why(gather)).waits_for).toMatchObject({
      requests: expect.objectContaining({ length: 10 }),
      more: 110,
    });

    await Promise.all(gates.map((gate) => commit(gate)));

    const { request, container } = await user.finished(gather);
    expect(await user.files(request.output_uuid)).toEqual({ count: '600\none\n' });
    const events = (await user.get(`/v1/history/${gather.uuid}`)).items;
    expect(Math.max(...events.map((event) => JSON.stringify(event).length))).toBeLessThan(3000);
    const again = await user.post(`/v1/requests/${gather.uuid}/rerun`);
    expect(await final(again)).toMatchObject(SUCCEEDED);
    expect((await user.containerOf(again)).mounts).toEqual(container.mounts);
  });

  it("shows in why and in a result's reach, also through a folder of outputs", async () => {
    const { request: item, container: made } = await user.run(job(`echo ${randomUUID()} > /out/a`));
    const gathering = (requests) =>
      job('cat /all/*/a > /out/all', { environment: {}, mounts: { '/all': outputsOf(requests) } });
    await user.run(gathering({ same: source, changed: source }));
    const { request, container } = await user.run(gathering({ same: source, changed: item }));

    expect((await why(request)).nearest.differences).toMatchObject([{ files: { changed: ['changed/a'] } }]);
    expect((await user.post(`/v1/containers/${made.uuid}/forget`)).consumers).toEqual([
      { container: container.uuid, consumed: made.uuid, state: 'Complete' },
    ]);
  });
});

describe('a failure', () => {
  it('blocks what waits for it, at once, and why names it', async () => {
    const [gate, slow] = await times(2, () => draft());
    const failing = await user.submit(job('exit 3', { name: 'broken', after: [gate.uuid] }));
    const next = await after([failing, slow]);
    const last = await user.submit(job('true', { mounts: { '/in': outputOf(next) } }));

    await commit(gate);

    expect(await final(last)).toMatchObject(blockedBy(next));
    expect(await final(next)).toMatchObject(blockedBy(failing));
    expect(await why(last)).toMatchObject({
      reasons: [
        `It waited for ${next.uuid}, which could not run.`,
        `The first cause is ${failing.uuid} (broken), which failed with exit code 3.`,
      ],
      blocked: { by: next.uuid, first_cause: failing.uuid },
    });
    expect(await after([failing])).toMatchObject(blockedBy(failing));
  });

  it('goes down a long chain and across a wide fan, and into a stored list', async () => {
    const [root, unrelated] = await times(2, () => draft());
    const chain = Array.from({ length: 600 }, (_, index) => ({
      local_name: `link-${index}`,
      after: [index === 0 ? root.uuid : `link-${index - 1}`],
    }));
    const fan = Array.from({ length: 300 }, (_, index) => ({
      local_name: `leaf-${index}`,
      after: [root.uuid],
    }));
    const gather = {
      local_name: 'gather',
      after: [...fan.map(({ local_name: name }) => name), unrelated.uuid],
    };
    const batch = await user.post('/v1/batches', { defaults: cached, requests: [...chain, ...fan, gather] });
    const counts = async () => (await user.get(`/v1/batches/${batch.uuid}`)).counts;
    expect(await counts()).toMatchObject({ waiting: 901 });

    await cancel(root);

    await expect.poll(counts, { timeout: 60_000 }).toMatchObject({ blocked: 901, waiting: 0 });
    const { items } = await user.get(`/v1/batches/${batch.uuid}/requests`, { limit: 1000 });
    const [before, last] = [598, 599].map((index) =>
      items.find((item) => item.local_name === `link-${index}`),
    );
    expect((await why(last)).blocked).toEqual({ by: before.uuid, first_cause: root.uuid });
  });

  it('is not missed, nor is a success, when it comes together with the commit', async () => {
    await times(40, async (index) => {
      const gate = await draft();
      const succeeds = index % 2 === 0;
      const [waiter] = await Promise.all([after([gate]), succeeds ? commit(gate) : cancel(gate)]);
      expect(await final(waiter)).toMatchObject(succeeds ? SUCCEEDED : blockedBy(gate));
    });
  });
});

describe('a waiting request', () => {
  it('can be cancelled, deleted, reprioritised, previewed or expire, which reaches those behind it', async () => {
    const gate = await draft();
    const [cancelled, deleted, raised] = await times(3, () => after([gate]));
    const preview = await after([gate], { priority: 0 });
    const expiring = await after([gate], { expires_at: new Date(Date.now() + 300).toISOString() });
    const ended = [cancelled, deleted, expiring];
    const behind = await Promise.all([...ended, preview].map((each) => after([each])));

    expect(await cancel(cancelled)).toMatchObject({ state: 'Final', outcome: 'cancelled', blocked_by: null });
    await user.delete(`container_requests/${deleted.uuid}`);
    expect(await user.update(raised, { priority: 900 })).toMatchObject(WAITING);
    for (const [index, each] of ended.entries())
      expect(await final(behind[index])).toMatchObject(blockedBy(each));
    await commit(gate);

    expect(await final(raised)).toMatchObject({ ...SUCCEEDED, priority: 900 });
    await expect
      .poll(() => user.reload(preview))
      .toMatchObject({ state: 'Committed', container_uuid: source.container_uuid });
    expect(await user.reload(behind[3])).toMatchObject(WAITING);
    await user.update(preview, { priority: 1 });
    expect(await final(behind[3])).toMatchObject(SUCCEEDED);
  });

  it('gets no container before not_before', async () => {
    const time = new Date(Date.now() + 1000).toISOString();
    const gate = await draft();
    const [alone, both] = [await after([], { not_before: time }), await after([gate], { not_before: time })];
    const distant = await after([], { not_before: '2999-01-01' });
    await commit(gate);

    for (const each of [alone, both]) expect((await final(each)).modified_at >= time.slice(0, -1)).toBe(true);
    expect(await user.reload(distant)).toMatchObject(WAITING);
    expect((await why(distant)).reasons).toEqual(['It waits until 2999-01-01T00:00:00Z, its not_before.']);
    expect(await after([], { not_before: '2001-01-01' })).toMatchObject(SUCCEEDED);
  });

  it('can come over NATS', async () => {
    const gate = await draft();
    const nats = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
    const message = {
      id: randomUUID(),
      token: user.token,
      container_request: { ...cached, after: [gate.uuid] },
    };
    const outcome = await nats.send('submit', message).finally(() => nats.nats.close());
    expect(outcome).toMatchObject({ status: 'accepted' });
    expect(await user.reload(outcome)).toMatchObject(WAITING);

    await commit(gate);

    expect(await final(outcome)).toMatchObject(SUCCEEDED);
  });

  it("ends with its parent, whose token may wait for its user's requests", async () => {
    const parent = await user.submit(
      gated('true', { runtime_constraints: { ...cached.runtime_constraints, API: true } }),
    );
    const container = await user.until(parent, 'Running');
    const inside = new Client(stack.url, stack.containerToken(container));
    const child = await inside.submit({ ...cached, after: [(await draft()).uuid] });
    expect(child).toMatchObject({ ...WAITING, requesting_container_uuid: container.uuid });
    expect(await refusalOf({ ...cached, after: [parent.uuid] }, inside)).toMatch(
      /^422 after\[0\]: would make a cycle/,
    );

    await release(container);

    expect(await final(child)).toMatchObject({
      outcome: 'cancelled',
      container_uuid: null,
      blocked_by: null,
    });
  });
});

describe('a commit is refused', () => {
  it("for another user's request, exactly as for one that does not exist", async () => {
    const stranger = await stack.user();
    for (const request of [source, { uuid: `${source.uuid.slice(0, 12)}${'0'.repeat(15)}` }]) {
      const missing = `the request ${request.uuid} was not found`;
      const refusal = (overrides) => refusalOf(job('true', overrides), stranger);
      expect(await refusal({ after: [request.uuid] })).toBe(`422 after[0]: ${missing}`);
      expect(await refusal({ mounts: { '/in': outputOf(request) } })).toBe(
        `422 mounts["/in"].request: ${missing}`,
      );
      expect(await refusal({ mounts: { '/in': outputsOf({ a: request }) } })).toBe(
        `422 mounts["/in"].requests.a: ${missing}`,
      );
    }
  });

  it('for what would be refused without a wait', async () => {
    const waits = { after: [(await draft()).uuid] };
    const absent = { kind: 'collection', portable_data_hash: `${'a'.repeat(32)}+10` };
    expect(await refusalOf(job('true', { ...waits, mounts: { '/in': absent } }))).toMatch(
      /^422 mounts.*not found/,
    );
    expect(await refusalOf(job('true', { ...waits, output_path: '/elsewhere' }))).toMatch(/^422 output_path/);
  });

  it('for a cycle, also when two commits would close it together', async () => {
    const closing = (request, dependency) =>
      user.refusal('PUT', `container_requests/${request.uuid}`, {
        state: 'Committed',
        priority: 1,
        after: [dependency.uuid],
      });
    const start = await draft();
    const end = await user.submit(job('true', { mounts: { '/in': outputsOf({ a: await after([start]) }) } }));
    expect(await closing(start, start)).toBe(
      '422 after[0]: would make a cycle: a request cannot wait for itself',
    );
    expect(await closing(start, end)).toBe(
      `422 after[0]: would make a cycle: ${end.uuid} waits for this request`,
    );

    await times(10, async () => {
      const [a, b] = await times(2, () => draft());
      const answers = await Promise.all([closing(a, b), closing(b, a)]);
      expect(answers.sort()).toEqual(['200 was not refused', expect.stringMatching(/^422 .*cycle/)]);
    });
  });
});

it('gc keeps all that a waiting request needs, and an output that it removed is refused', async () => {
  const results = await times(2, () => user.run(job(`printf ${randomUUID()} > /out/file`)));
  const [needed, unneeded] = results.map(({ request }) => request);
  const expected = (await user.files(needed.output_uuid)).file;
  const input = await user.store({ file: randomUUID() });
  const gate = await draft();
  const many = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`item-${index}`, needed]));
  const waiter = await user.submit(
    job('test -s /in/file && cp /all/item-499/file /out', {
      after: [gate.uuid],
      mounts: { '/in': { kind: 'collection', uuid: input.uuid }, '/all': outputsOf(many) },
    }),
  );
  for (const uuid of [input.uuid, ...[needed, unneeded].flatMap((each) => [each.output_uuid, each.log_uuid])])
    await user.put(`collections/${uuid}`, { is_trashed: true, delete_at: '2000-01-01' });
  await user.delete(`container_requests/${needed.uuid}`);
  const blocks = path.join(stack.dataDir, 'blocks');
  for (const name of fs.readdirSync(blocks, { recursive: true }).filter((each) => each.includes('+')))
    fs.utimesSync(path.join(blocks, name), new Date('2020-01-01'), new Date('2020-01-01'));

  expect(await stack.admin.post('/v1/gc', {})).toMatchObject({ reclaimed_containers: 2 });
  await commit(gate);

  expect(await user.files((await final(waiter)).output_uuid)).toEqual({ file: expected });
  expect(await refusalOf(job('true', { mounts: { '/in': outputOf(unneeded) } }))).toMatch(
    /^422 .*removed by garbage collection/,
  );
});

it('waits survive kill -9, and the loss of the read models and of the checkpoint', async () => {
  const [succeeding, failing] = await times(2, () => draft());
  const [first, blocked] = [await after([succeeding]), await after([failing])];
  const second = await after([first]);
  const timed = await after([], { not_before: new Date(Date.now() + 1500).toISOString() });
  await commit(succeeding);

  await stack.restart('SIGKILL', async () => {
    await stack.dropReadModels();
    await stack.database((db) => db.collection('checkpoints').deleteOne({ _id: 'waiting' }));
  });
  await cancel(failing);

  for (const each of [second, timed]) expect(await final(each)).toMatchObject(SUCCEEDED);
  expect(await final(blocked)).toMatchObject(blockedBy(failing));
  expect((await stack.admin.cliJson('verify')).differences).toEqual([]);
  expect((await stack.admin.get('/v1/set-aside')).items).toEqual([]);
});
