import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { job } from '../support/client';
import { deriveImage, docker } from '../support/docker';
import { filesContaining } from '../support/publisher';
import { refuseDocuments } from '../support/set-aside';
import { useStack } from '../support/stack';

const BATCHES = '/v1/batches';
const stack = useStack({ REPRISE_USER_QUEUE: '2000' });
let ada, bob;
beforeAll(async () => void ([ada, bob] = await Promise.all([stack.user(), stack.user()])));

const output = (request) => ({ kind: 'output', request });
const entry = (local_name, script, overrides) => ({ local_name, ...job(script, overrides) });
const many = (length, more = () => ({})) =>
  Array.from({ length }, (_, index) => ({ local_name: `n${index}`, ...more(index) }));
/** Requests that get no container while the tests last. */
const idle = (overrides) => job('true', { not_before: '2100-01-01T00:00:00Z', ...overrides });

const keyed = (client, key, body) =>
  client.call('POST', BATCHES, { body, headers: { 'idempotency-key': key } });
const statusOf = ({ uuid }, client = ada) => client.get(`${BATCHES}/${uuid}`);
const itemsOf = async ({ uuid }, client = ada) =>
  (await client.get(`${BATCHES}/${uuid}/requests`, { limit: 1000 })).items;
const ended = async ({ uuid }, client = ada) =>
  JSON.parse((await client.get(`${BATCHES}/${uuid}/watch`)).trim().split('\n').at(-1));
const cancel = ({ uuid }, client = ada) => client.post(`${BATCHES}/${uuid}/cancel`);
const eventsOf = async (type, test = () => true) =>
  (await stack.events()).filter((event) => event.type === type && test(event));
const createdBy = ({ uuid }) => eventsOf('RequestCreated', ({ data }) => data.batch === uuid);
const storedSecrets = () => stack.database((db) => db.collection('secrets').countDocuments());

describe('a batch', () => {
  it('runs entries that name each other in any order, and those of the batch that it continues', async () => {
    const { command, ...defaults } = job('echo default >/out/word');
    const first = await ada.post(BATCHES, {
      name: 'words',
      defaults: { ...defaults, command },
      requests: [
        entry('twice', 'cat /in/word /in/word >/out/word', { mounts: { '/in': output('__proto__') } }),
        { local_name: '__proto__', group: 'write' },
      ],
    });
    expect(first).toMatchObject({ name: 'words', continues: null, counts: { total: 2 } });

    const mounts = { '/all': { kind: 'outputs', requests: { a: 'twice', b: '__proto__' } } };
    const requests = [entry('gather', 'cat /all/*/word >/out/all', { mounts })];
    const last = await ada.post(BATCHES, { continues: first.uuid, requests });
    expect(await ended(last)).toMatchObject({ state: 'Succeeded', counts: { total: 3, succeeded: 3 } });
    const gather = await ada.reload((await itemsOf(last)).at(-1));
    expect(gather).toMatchObject({ name: 'gather', batch_uuid: last.uuid, owner_uuid: ada.uuid });
    expect(await ada.files(gather.output_uuid)).toEqual({ all: 'default\n'.repeat(3) });

    const [history, shown, events] = await Promise.all([
      ada.cliOk(['history', first.uuid]),
      ada.cliJson('show', first.uuid),
      ada.get('/v1/events', { object: first.uuid }),
    ]);
    expect(history.stdout).toMatch(/BatchAccepted +2 requests/);
    expect(shown).toMatchObject({ uuid: first.uuid, name: 'words' });
    expect(events.items.map(({ type }) => type)).toEqual(['BatchAccepted', 'BatchPartCreated']);
  });

  it('is refused whole for one fault, which is named with its entry', async () => {
    const theirs = await bob.submit(idle());
    const before = (await stack.events()).length;
    const withLast = (last) =>
      ada.refusal('POST', BATCHES, {
        defaults: idle(),
        requests: [...many(120), { local_name: 'last', ...last }],
      });
    const mounting = (mount) => ({ mounts: { '/out': { kind: 'tmp' }, '/in': mount } });
    const missing = { kind: 'collection', portable_data_hash: `${'0'.repeat(32)}+1` };

    for (const [last, refusal] of [
      [{ comand: [] }, /^422 requests\[120]\.comand: is not known/],
      [{ state: 'Uncommitted' }, /^422 requests\[120]\.state: is always Committed/],
      [{ output_path: '/elsewhere' }, /^422 requests\[120]\.output_path: .* the target of a mount/],
      [{ owner_uuid: bob.uuid }, /^422 requests\[120]\.owner_uuid: no user or project/],
      [{ after: ['last'] }, /^422 requests\[120]\.after\[0]: makes a cycle.*"last" -> "last"/],
      [
        mounting(output('n120')),
        /^422 requests\[120]\.mounts\["\/in"]\.request: no entry has the local name/,
      ],
      [mounting(output(theirs.uuid)), /^422 requests\[120]\.mounts\["\/in"]\.request: .* was not found/],
      [mounting(missing), /^422 requests\[120]\.mounts\["\/in"]\.portable_data_hash: .* was not found/],
      [{ container_image: missing.portable_data_hash }, /^422 requests\[120]\.container_image: .* not found/],
      [{ environment: { A: 'x'.repeat(800_000) } }, /^413 requests\[120]\.environment: .*768 KiB/],
    ])
      expect(await withLast(last)).toMatch(refusal);

    const refusalOf = (defaults, length) =>
      ada.refusal('POST', BATCHES, { defaults, requests: many(length) });
    expect(await refusalOf({ cwd: 1 }, 1)).toMatch(/^422 defaults\.cwd: /);
    expect(await refusalOf(idle({ priority: null }), 1)).toMatch(/^422 requests\[0]\.priority: is required/);
    expect(await refusalOf(idle(), 10_001)).toBe('422 requests: has more than the limit of 10000 requests');
    expect(await refusalOf(idle(), 2001)).toMatch(/^422 requests: .*REPRISE_USER_QUEUE/);
    expect(await refusalOf(idle({ description: 'x'.repeat(700_000) }), 100)).toMatch(
      /^413 requests: .*64 MiB/,
    );
    expect(await bob.refusal('POST', BATCHES, { defaults: idle(), requests: many(2000) })).toMatch(
      /^429 with this batch, your queue .*REPRISE_USER_QUEUE/,
    );
    expect((await stack.events()).slice(before).filter(({ owner }) => owner !== null)).toEqual([]);
  });

  it('is made once for an idempotency key, through two copies of intake at the same time', async () => {
    const copy = await stack.serve(['intake']);
    const body = { defaults: idle(), requests: many(250) };
    const replies = await Promise.all(Array.from({ length: 6 }, () => keyed(ada, 'once', body)));
    await copy.stop();
    const [{ body: batch }] = replies;
    expect(replies.map((reply) => reply.body.uuid)).toEqual(Array(6).fill(batch.uuid));
    expect(await createdBy(batch)).toHaveLength(250);

    const other = await keyed(ada, 'once', { ...body, name: 'other' });
    expect(other.body.errors).toEqual([
      `id: this idempotency key was used for ${batch.uuid}, with another body`,
    ]);
    expect((await keyed(bob, 'once', { ...body, requests: many(1) })).body.uuid).not.toBe(batch.uuid);
  });

  it('is cancelled with its whole chain, by its own user only', async () => {
    const chained = (index) => ({ after: index > 0 ? [`n${index - 1}`] : [] });
    const requests = many(160, chained);
    const first = await ada.post(BATCHES, { defaults: idle(), requests: requests.slice(0, 130) });
    const next = { defaults: idle(), continues: first.uuid, requests: requests.slice(130) };
    expect(await bob.refusal('POST', BATCHES, next)).toBe(`422 continues: you have no batch ${first.uuid}`);
    const last = await ada.post(BATCHES, next);
    expect(await bob.refusal('POST', `${BATCHES}/${last.uuid}/cancel`)).toMatch(/^404/);
    expect(await bob.refusal('GET', `/v1/history/${last.uuid}`)).toMatch(/^404/);

    await cancel(last);
    expect(await ended(last)).toMatchObject({ state: 'Cancelled', counts: { total: 160, cancelled: 160 } });
    expect(await cancel(last)).toMatchObject({ state: 'Cancelled' });
    expect(await ada.refusal('POST', BATCHES, next)).toMatch(/^422 continues: the batch .* was cancelled/);
  });
});

describe('secrets', () => {
  it('reach their containers, and neither the block store nor the log, from a large body or from NATS', async () => {
    const [file, variable] = [randomUUID(), randomUUID()];
    const secret_mounts = { '/secret': { kind: 'text', content: file } };
    const secret_environment = { WORD: variable };
    const script = 'echo $(cat /secret) $WORD | wc -c >/out/length';
    const padding = { description: 'x'.repeat(300_000) };
    const body = (more) => ({
      defaults: { secret_environment },
      requests: [entry('use', script, { secret_mounts, ...more })],
    });
    const publisher = await connect({ url: stack.clientEnv.REPRISE_NATS_PUBLISHER_URL, token: ada.token });
    const batches = [await ada.post(BATCHES, body(padding)), await publisher.submitBatch('secret', body())];
    const malformed = { secret_mounts: { '/secret': file }, ...padding };
    expect(await ada.refusal('POST', BATCHES, body(malformed))).toMatch(/^422 requests\[0]\.secret_mounts/);
    await expect(publisher.submitBatch('bad', body(malformed))).rejects.toThrow(
      /^requests\[0]\.secret_mounts/,
    );
    await publisher.close();

    for (const batch of batches) {
      await ended(batch);
      expect(await ada.files((await itemsOf(batch))[0].output_uuid)).toEqual({ length: '74\n' });
    }
    const outcomes = await stack.database((db) => db.collection('outcomes').find().toArray());
    const written = JSON.stringify([await stack.events(), outcomes, stack.process.output]);
    for (const secret of [file, variable]) {
      expect(filesContaining(path.join(stack.dataDir, 'blocks'), secret)).toEqual([]);
      expect(written).not.toContain(secret);
    }
    await expect.poll(storedSecrets).toBe(0);
  });
});

describe('on NATS', () => {
  it('a batch has the keys of HTTP, is cancelled and awaited with its chain, and has to fit in a message', async () => {
    const publisher = await connect({ url: stack.clientEnv.REPRISE_NATS_PUBLISHER_URL, token: ada.token });
    const body = { defaults: idle(), requests: many(3) };
    const batch = await publisher.submitBatch('both', body);
    expect(batch).toMatchObject({ status: 'accepted', owner: ada.uuid });
    expect((await keyed(ada, 'both', body)).body.uuid).toBe(batch.uuid);
    expect((await createdBy(batch)).map(({ data }) => data.localName)).toEqual(['n0', 'n1', 'n2']);

    const next = { continues: batch.uuid, requests: [entry('more', 'true', { after: ['n1'] })] };
    const last = await publisher.submitBatch('next', next);
    const results = publisher.waitBatch(last);
    await publisher.cancelBatch('stop', last.uuid);
    expect(Array.from(await results, ([name, { outcome }]) => `${name} ${outcome}`).sort()).toEqual(
      ['more', 'n0', 'n1', 'n2'].map((name) => `${name} cancelled`),
    );
    await expect(publisher.waitBatch({ ...last, owner: bob.uuid })).rejects.toMatchObject({
      code: 'not-found',
    });
    await expect(
      publisher.submitBatch('large', { ...body, name: 'x'.repeat(2 ** 20) }),
    ).rejects.toMatchObject({
      code: 'too-large',
    });
    await publisher.close();
  });
});

describe('a batch that a crash leaves half made', () => {
  /** Makes every block look as if nobody had touched it for a year. */
  function ageBlocks() {
    const [blocks, then] = [
      path.join(stack.dataDir, 'blocks'),
      new Date(Date.now() - 365 * 24 * 3600 * 1000),
    ];
    for (const name of fs.readdirSync(blocks, { recursive: true }))
      if (/\+\d+$/.test(name)) fs.utimesSync(path.join(blocks, name), then, then);
  }

  it('is finished or cancelled afterwards, though its tag has moved and its input has been deleted', async () => {
    const tag = `reprise-batch-test:${randomUUID()}`;
    await deriveImage(tag, ['ENV TAG=first']);
    const input = await ada.store({ word: 'kept' });
    const lastEntry = entry('last', 'echo $TAG $(cat /in/word) >/out/seen', {
      container_image: tag,
      not_before: null,
      mounts: { '/in': { kind: 'collection', uuid: input.uuid } },
    });
    const body = { defaults: idle(), requests: [...many(149), lastEntry] };

    // The log takes each batch's first part, and nothing after it.
    const secondPart = { type: 'BatchPartCreated', version: { $gt: 2 } };
    const lift = await refuseDocuments(stack, 'commits', { events: { $elemMatch: secondPart } });
    const { body: batch } = await keyed(ada, 'crash', body);
    const cancelled = await cancel(await ada.post(BATCHES, { defaults: idle(), requests: many(150) }));
    expect(await createdBy(batch)).toHaveLength(100);
    expect(await createdBy(cancelled)).toHaveLength(100);

    const moved = `${tag}-moved`;
    await docker.getImage(tag).tag({ repo: 'reprise-batch-test', tag: moved.split(':')[1] });
    await deriveImage(tag, ['ENV TAG=second']);
    const past = '2001-01-01T00:00:00Z';
    await ada.put(`collections/${input.uuid}`, { trash_at: past, delete_at: past });
    ageBlocks();
    await stack.admin.post('/v1/gc');
    expect(await stack.admin.get('/v1/export')).toContain(`blocks/${input.portable_data_hash}`);
    expect((await stack.admin.cliJson('verify')).differences).toEqual([]);

    await stack.restart('SIGKILL', lift);
    expect(await ended(cancelled)).toMatchObject({ state: 'Cancelled', counts: { cancelled: 150 } });
    await expect.poll(async () => (await statusOf(batch)).counts.succeeded).toBe(1);
    expect(await ada.files((await itemsOf(batch)).at(-1).output_uuid)).toEqual({ seen: 'first kept\n' });
    expect((await keyed(ada, 'crash', body)).body.uuid).toBe(batch.uuid);
    expect(await createdBy(batch)).toHaveLength(150);
    await Promise.all([tag, moved].map((name) => docker.getImage(name).remove()));
  });
});
