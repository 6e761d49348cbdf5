import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { recordStarts, release } from '../support/docker';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';

const collectionNames = (stack) =>
  stack.database(async (db) => (await db.listCollections().toArray()).map(({ name }) => name));

describe('an export', () => {
  const [source, target] = [useStack(), useStack()];
  const file = path.join(scratch(), 'history.tar');
  let alice, counting, finished, running, held, history;

  beforeAll(async () => {
    alice = await source.user('alice');
    const input = await alice.store({ 'words.txt': 'one two\n', 'noise.bin': randomBytes(3 * 2 ** 20) });
    const mounts = { '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash } };
    counting = job('wc -w < /in/words.txt > /out/count', { mounts });
    finished = await alice.run(counting);
    running = await alice.submit(gated('echo done > /out/note'));
    held = await alice.until(running, 'Running');
    const { events } = await source.admin.cliJson('export', file);
    history = (await source.events()).slice(0, events);
    await release(held);
    await alice.finished(running);
  });

  it('is for administrators, and a failed one leaves no file', async () => {
    const folder = scratch();
    const refused = await alice.cli(['export', path.join(folder, 'mine.tar')]);

    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('only an administrator') });
    expect(fs.readdirSync(folder)).toEqual([]);
    for (const route of ['import', 'replay', 'verify'])
      expect(await alice.refusal('POST', `/v1/${route}`)).toMatch(/^403 only an administrator/);
  });

  it('goes only into an empty stack', async () => {
    expect((await source.admin.cli(['import', file])).stderr).toMatch(/only an empty stack .* UserCreated/);
  });

  it('changes nothing if it is cut short or damaged', async () => {
    const whole = fs.readFileSync(file);
    const changed = (at) => Buffer.from(whole).fill('#', at, at + 1);
    const attempt = (bytes) => target.admin.refusal('POST', '/v1/import', bytes);
    const before = await target.events();

    expect(await attempt(whole.subarray(0, 2 ** 20))).toMatch(/^422 archive: is cut short/);
    expect(await attempt(changed(whole.indexOf('alice')))).toMatch(/^422 archive: is damaged: .* checksum/);
    expect(await attempt(changed(2 ** 21).fill('!', 2 ** 21 + 1, 2 ** 21 + 9))).toMatch(
      /^422 .* has other bytes/,
    );
    expect(await attempt('name,age\n')).toMatch(/^422 archive: is not one that "reprise export" wrote/);
    expect(await target.events()).toEqual(before);
    expect((await collectionNames(target)).filter((name) => name.startsWith('import'))).toEqual([]);
  });

  it('gives an empty stack the history, the results to reuse, and unfinished work as a new attempt', async () => {
    const starts = await recordStarts(target.executor);
    const { events, offset } = await target.admin.cliJson('import', file);

    expect(events).toBe(history.length);
    expect((await target.events()).slice(offset, offset + events)).toEqual(
      history.map((event) => ({ ...event, position: event.position + offset })),
    );
    const early = { as_of: finished.container.started_at };
    expect(await target.admin.get('containers', early)).toEqual(await source.admin.get('containers', early));

    // The keys differ, so her old token means nothing here.
    expect((await new Client(target.url, alice.token).call('GET', 'users/current')).status).toBe(401);
    const token = await target.admin.post('api_client_authorizations', { owner_uuid: alice.uuid });
    const moved = new Client(target.url, token.api_token);
    const again = await moved.run(counting);
    expect(again.request).toMatchObject({ reused: true, container_uuid: finished.container.uuid });
    expect(await moved.files(again.request.output_uuid)).toEqual({ count: '2\n' });

    await expect.poll(async () => (await moved.reload(running)).container_count).toBe(2);
    const retry = await moved.until(running, 'Running');
    await release(retry);
    expect((await moved.finished(running)).request.outcome).toBe('succeeded');
    expect(await moved.get(`containers/${held.uuid}`)).toMatchObject({ cancel_cause: 'executor-lost' });
    expect(starts.started()).toEqual([retry.uuid]);
    starts.stop();
    expect((await target.admin.cliJson('verify')).differences).toEqual([]);
  });
});
