import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { Journal } from '@reprise/event-log';
import { BatchTracker } from '../../apps/gateway/src/batches/progress/batch-tracker';
import { Tally } from '../../apps/gateway/src/batches/progress/tally';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const MiB = 2 ** 20;
const NONE = {
  waiting: 0,
  queued: 0,
  running: 0,
  succeeded: 0,
  reused: 0,
  failed: 0,
  blocked: 0,
  cancelled: 0,
};

const stack = useStack();
let ada, bob;

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
});

const entry = (name, attributes, group) => ({ local_name: name, name, group, ...attributes });
const outputOf = (request, path) => ({ kind: 'output', request, path });
const withRam = (ram) => ({ runtime_constraints: { vcpus: 1, ram } });
/** No executor serves this partition. */
const unplaceable = () => job('true', { scheduling_parameters: { partitions: ['nowhere'] } });
const later = () => job('true', { not_before: '2100-01-01T00:00:00Z' });

const submit = (client, requests, more) => client.post('/v1/batches', { requests, ...more });
const requestsOf = (client, { uuid }, query) => client.get(`/v1/batches/${uuid}/requests`, query);
const byName = ({ items }) => Object.fromEntries(items.map((item) => [item.local_name, item]));

async function* watch(client, { uuid }) {
  for await (const line of client.api.http.lines(`/v1/batches/${uuid}/watch`))
    if (line) yield JSON.parse(line);
}

/** Reads on until a status passes `test`, or else to the end. */
async function until(statuses, test = () => false) {
  let last;
  for (let next = await statuses.next(); !next.done; next = await statuses.next())
    if (test((last = next.value))) break;
  return last;
}

const run = async (client, requests) => until(watch(client, await submit(client, requests)));

describe('accept_less_ram', () => {
  it('reuses a success with less memory, says so, and gives a new container what was asked for', async () => {
    const attributes = job('true', withRam(32 * MiB));
    const raised = { ...attributes, ...withRam(96 * MiB), accept_less_ram: true };
    const { container } = await ada.run(attributes);

    const reused = await ada.submit(raised);
    const strict = await ada.submit({ ...raised, accept_less_ram: false, priority: 0 });
    const fresh = await ada.submit({ ...raised, environment: { OTHER: randomUUID() }, priority: 0 });

    expect(reused).toMatchObject({ state: 'Final', container_uuid: container.uuid });
    expect((await ada.get(`/v1/why/${reused.uuid}`)).reasons.join(' ')).toMatch(
      /32 MiB.*96 MiB.*accept_less_ram/,
    );
    expect(await ada.containerOf(strict)).toMatchObject({
      state: 'Queued',
      fingerprint: container.fingerprint,
    });
    expect((await ada.containerOf(fresh)).runtime_constraints.ram).toBe(96 * MiB);
  });
});

describe("a batch's progress", () => {
  it('follows each request to its end, and counts as reused those that joined a container', async () => {
    const shared = gated('echo shared > /out/x');
    const theirs = await bob.until(await bob.submit(shared), 'Running');
    const own = gated('echo own > /out/x');
    const batch = await submit(ada, [
      entry('joins', shared, 'first'),
      entry('runs', own, 'first'),
      entry('twin', own, 'first'),
      entry('fails', job('exit 3', { mounts: { '/in': outputOf('runs') } }), '__proto__'),
      entry('blocked', job('true', { after: ['fails'] }), '__proto__'),
      entry('faulty', job('', { command: ['no-such-program'], retry_on: 'infrastructure', after: ['runs'] })),
    ]);
    const statuses = watch(ada, batch);

    const started = await until(statuses, ({ counts }) => counts.running === 3);
    expect(started).toMatchObject({
      state: 'Running',
      counts: { ...NONE, total: 6, running: 3, waiting: 3 },
    });
    await release(theirs);
    await release({ uuid: byName(await requestsOf(ada, batch)).runs.container_uuid });
    const ended = await until(statuses);

    expect(ended).toEqual({
      ...batch,
      state: 'Failed',
      counts: { ...NONE, total: 6, succeeded: 3, reused: 2, failed: 2, blocked: 1 },
      groups: [
        { name: 'first', counts: { ...NONE, total: 3, succeeded: 3, reused: 2 } },
        { name: '__proto__', counts: { ...NONE, total: 2, failed: 1, blocked: 1 } },
      ],
    });
    const items = byName(await requestsOf(ada, batch));
    expect(items.joins).toMatchObject({ state: 'succeeded', reused: true, container_uuid: theirs.uuid });
    expect(await ada.files(items.joins.output)).toEqual(await ada.files(items.joins.output_uuid));
    expect(items.fails).toMatchObject({ state: 'failed', exit_code: 3, output: null });
    expect(items.blocked).toMatchObject({ state: 'blocked', blocked_by: items.fails.uuid });
    const reused = byName(await requestsOf(ada, batch, { state: 'reused' }));
    expect(Object.values(reused).map((item) => item.reused)).toEqual([true, true]);

    // A gateway that has not followed the batch counts the same, also once a request has been deleted.
    await ada.delete(`container_requests/${items.joins.uuid}`);
    await ada.get('container_requests');
    const gateway = await stack.serve(['gateway']);
    expect(await new Client(gateway.url, ada.token).get(`/v1/batches/${batch.uuid}`)).toEqual(ended);
    expect(byName(await requestsOf(ada, batch)).joins).toMatchObject({ state: 'succeeded', output: null });
    await gateway.stop();
  });

  it('covers a whole chain, in pages, and shows each change that its client has made', async () => {
    const user = await stack.user();
    const first = await submit(user, [entry('a', later(), 'x'), entry('b', unplaceable(), 'y')]);
    const last = await submit(user, [entry('c', later(), 'x'), entry('d', later())], {
      continues: first.uuid,
    });
    const names = async (query) => {
      const { items, next } = await requestsOf(user, last, query);
      return [
        items.map(({ local_name: name }) => name).join(''),
        ...(next ? await names({ ...query, after: next }) : []),
      ];
    };

    expect(await names({ limit: 3 })).toEqual(['abc', 'd']);
    expect(await names({ group: 'x', limit: 1 })).toEqual(['a', 'c']);
    expect(await names({ state: 'queued' })).toEqual(['b']);
    expect((await user.get(`/v1/batches/${first.uuid}`)).counts.total).toBe(2);

    await user.delete(`container_requests/${byName(await requestsOf(user, last)).a.uuid}`);
    expect(await user.get(`/v1/batches/${last.uuid}`)).toMatchObject({
      counts: { ...NONE, total: 4, cancelled: 1, queued: 1, waiting: 2 },
      groups: [{ name: 'x', counts: { total: 2, cancelled: 1 } }, { name: 'y' }],
    });
    const statuses = watch(user, last);
    await statuses.next();
    await user.post(`/v1/batches/${last.uuid}/cancel`);
    expect(await until(statuses)).toMatchObject({ state: 'Cancelled', counts: { cancelled: 4 } });
  });

  it("lists a user's own batches, the newest first, and each chain once", async () => {
    const user = await stack.user();
    const named = (name, more) => submit(user, [entry(randomUUID(), later())], { name, ...more });
    const [old, start] = [await named('old'), await named('chain')];
    const [end, newest] = [await named('chain', { continues: start.uuid }), await named('new')];

    const page = await user.get('/v1/batches', { limit: 2 });

    expect(page.items).toEqual([newest, end]);
    expect(await user.get('/v1/batches', { before: page.next })).toEqual({ items: [old], next: null });
    expect((await user.get('/v1/batches', { name: 'chain' })).items).toEqual([end]);
  });

  it('is hidden from other users, and refuses by name what it cannot answer', async () => {
    const path = `/v1/batches/${(await submit(ada, [entry('a', later())])).uuid}`;

    for (const route of [path, `${path}/requests`, `${path}/watch`]) {
      expect(await bob.refusal('GET', route)).toMatch(/^404 /);
      expect(await ada.refusal('GET', route, undefined, { as_of: 1 })).toMatch(/^422 as_of: /);
    }
    for (const [field, value] of Object.entries({ state: 'done', after: 'x', limit: 1001 }))
      expect(await ada.refusal('GET', `${path}/requests`, undefined, { [field]: value })).toContain(
        `422 ${field}: `,
      );
  });

  it('loads again only the requests that have changed', async () => {
    const batch = await submit(
      ada,
      Array.from({ length: 50 }, (_, index) => entry(`n${index}`, later())),
    );
    const entries = (await requestsOf(ada, batch)).items;

    await stack.database(async (db) => {
      const journal = await Journal.open(db, { publish() {}, subscribe: () => () => undefined }, console);
      const loads = vi.spyOn(journal, 'loadAt');
      const tracker = new BatchTracker(journal, (work) => work(), new Tally(entries), entries);
      await tracker.refresh();
      await ada.post(`container_requests/${entries[7].uuid}/cancel`);
      await journal.sync();
      await Promise.all([tracker.refresh(), tracker.refresh()]);
      await journal.stop();

      expect(tracker.tally.stageAt(7)).toBe('cancelled');
      expect(loads).toHaveBeenCalledTimes(51);
    });
  });
});

describe("a batch's preview", () => {
  const preview = async (client, requests, more) =>
    byName(await client.post('/v1/batches/preview', { requests, ...more }));
  const summaryOf = (items) => Object.values(items).map(({ action, reason }) => `${action}: ${reason}`);

  const environment = { NONCE: randomUUID() };
  const table = ({ portable_data_hash: hash }, path) => ({
    environment,
    mounts: { '/in/table.csv': { kind: 'collection', portable_data_hash: hash, path } },
  });
  const pipeline = (tables, script = 'cp /in/table.csv /out') => [
    entry(
      'report',
      job('cat /in/*/* > /out/all', {
        environment,
        mounts: { '/in': { kind: 'outputs', requests: { a: 'clean/a', b: 'clean/b' } } },
      }),
    ),
    entry('clean/a', job(script, table(tables, '/a')), 'clean'),
    entry('clean/b', job(script, table(tables, '/b')), 'clean'),
  ];
  let tables, ran;

  beforeAll(async () => void (tables = await ada.store({ a: 'one', b: 'two' })));

  it('records nothing, and agrees with the submission that follows it', async () => {
    const user = await stack.user();
    await user.store({ a: 'one', b: 'two' });
    const owned = async () => (await stack.events()).filter(({ actor }) => actor === user.uuid).length;
    const before = await owned();

    expect(summaryOf(await preview(user, pipeline(tables)))).toEqual([
      'depends: the input /in waits for clean/a and 1 more',
      'run: it has not run before',
      'run: it has not run before',
    ]);
    expect(await owned()).toBe(before);

    ran = byName(await requestsOf(ada, await run(ada, pipeline(tables))));
    for (const client of [ada, user]) {
      for (const [name, item] of Object.entries(await preview(client, pipeline(tables))))
        expect(item).toMatchObject({ action: 'reuse', output: ran[name].output, group: ran[name].group });
    }
    expect(await user.refusal('GET', `collections/${ran.report.output}`)).toMatch(/^404 /);
  });

  it('says what has changed since the last run of the same name', async () => {
    const edited = await ada.store({ a: 'one', b: 'three' });

    expect(summaryOf(await preview(ada, pipeline(edited)))).toEqual([
      'depends: the input /in waits for clean/b',
      'reuse: it has succeeded before',
      'run: the input /in/table.csv changed',
    ]);
    expect(summaryOf(await preview(ada, pipeline(edited, 'true'))).slice(1)).toEqual([
      'run: the command changed',
      'run: the command changed, the input /in/table.csv changed',
    ]);
  });

  it("says why the same job runs again, from the caller's own work only", async () => {
    const [failing, forgotten] = [job('exit 3'), job('true')];
    const [failed, withdrawn] = await Promise.all([ada.run(failing), ada.run(forgotten)]);
    await ada.post(`/v1/containers/${withdrawn.container.uuid}/forget`);
    const queued = unplaceable();
    await ada.submit(queued);
    const [, clean] = pipeline(tables);

    const items = await preview(ada, [
      entry('failing', failing),
      entry('twin', failing),
      entry('forgotten', forgotten),
      entry('queued', queued),
      { ...clean, local_name: 'anew', use_existing: false },
      { ...clean, local_name: 'raised', ...withRam(128 * MiB), accept_less_ram: true },
      entry('follower', job('true', { mounts: { '/in': outputOf('anew') } })),
      entry('no-path', job('true', { mounts: { '/in': outputOf('raised', '/missing') } })),
      entry('after-failure', job('true', { after: [failed.request.uuid] })),
      entry('after-that', job('true', { after: ['after-failure'] })),
    ]);

    expect(summaryOf(items)).toEqual([
      'run: its last run cannot be reused: it failed with exit code 3',
      'join: it is the same job as failing',
      'run: its last run cannot be reused: its result was withdrawn with "reprise forget"',
      'join: the same job is already queued',
      'run: it asks for no reuse',
      'reuse: it has succeeded before, with less memory',
      'depends: the input /in has yet to be made',
      expect.stringMatching(/^blocked: .*"\/missing" is not in the output of raised$/),
      `blocked: it waited for ${failed.request.uuid}, which failed`,
      'blocked: it waits for after-failure, which would not run',
    ]);
    expect(summaryOf(await preview(bob, [entry('failing', failing)]))).toEqual([
      'run: it has not run before',
    ]);
  });

  it("takes earlier batches' outputs, but learns nothing from a hash that the caller was never given", async () => {
    const [report, ...cleaning] = pipeline(tables);
    const outputs = { 'clean/a': ran['clean/a'].output, 'clean/b': ran['clean/b'].output };
    const actionFor = async (client, known) =>
      (await preview(client, [report], { outputs: known })).report.action;

    expect(await actionFor(ada, outputs)).toBe('reuse');
    expect(await actionFor(ada, { ...outputs, 'clean/b': null })).toBe('depends');
    expect(await actionFor(bob, outputs)).toBe('depends');
    await bob.store({ a: 'one', b: 'two' });
    await preview(bob, cleaning);
    expect(await actionFor(bob, outputs)).toBe('reuse');
  });

  it('refuses what a submission refuses, in the same words', async () => {
    const hidden = await ada.store({ secret: randomUUID() });
    for (const requests of [
      [entry('a', job('true', { after: ['b'] })), entry('b', job('true', { after: ['a'] }))],
      [entry('a', job('true')), entry('b', job('true', { mounts: { '/in': outputOf('a') }, cwd: 7 }))],
      [entry('a', job('true', table(hidden, '/secret')))],
    ]) {
      const refusal = await bob.refusal('POST', '/v1/batches/preview', { requests });
      expect(refusal).toMatch(/^422 requests\[/);
      expect(await bob.refusal('POST', '/v1/batches', { requests })).toBe(refusal);
    }
  });

  it('takes a body, and gives an answer, too large for a message', async () => {
    const requests = Array.from({ length: 600 }, (_, index) => ({
      local_name: `${index} `.padEnd(250, 'é'),
    }));

    const items = Object.values(await preview(ada, requests, { defaults: job('true') }));

    expect(items.map(({ action }) => action)).toEqual(['run', ...Array(599).fill('join')]);
  });
});
