import { beforeAll, describe, expect, it } from 'vitest';
import { uuidOf } from '@reprise/domain';
import { GenerationCleaner } from '@reprise/read-models';
import { job } from '../../../../test/support/client';
import { folderWith, scratch, filesIn, servers } from '../../../../test/support/processes';
import { NatsClient } from '../../../../test/support/publisher';
import {
  forgeEvents,
  liveCollection,
  refuseDocuments,
  retry,
  setAside,
  untilSetAside,
} from '../../../../test/support/set-aside';
import { useStack } from '../../../../test/support/stack';

const stack = useStack({ REPRISE_PROJECTIONS: 'lookups' });
const collections = () =>
  stack.database(async (db) => (await db.listCollections().toArray()).map(({ name }) => name));
let ada;

beforeAll(async () => {
  ada = await stack.user('ada');
});

it('accepts, runs and reuses requests, and keeps names unique, with no list projection', async () => {
  const input = `${folderWith({ word: 'hello' })}:/in`;
  const run = async () => {
    const output = scratch();
    const args = [
      'run',
      '--json',
      '--image',
      servers.image,
      '-i',
      input,
      '-o',
      output,
      '--',
      'cp',
      '/in/word',
      '/out',
    ];
    const { reused } = JSON.parse((await ada.cliOk(args)).stdout);
    return [reused, filesIn(output)];
  };

  expect([await run(), await run()]).toEqual([
    [false, { word: 'hello' }],
    [true, { word: 'hello' }],
  ]);
  await ada.post('collections', { name: 'one' });
  expect(await ada.refusal('POST', 'collections', { name: 'one' })).toMatch(/^422 name/);
  expect((await collections()).filter((name) => name.startsWith('lists.'))).toEqual([]);
});

describe('with another projector for the lists', () => {
  const names = async () =>
    (await ada.get('collections', { filters: [['name', 'like', 'kept%']] })).items
      .map(({ name }) => name)
      .sort();

  beforeAll(async () => {
    await stack.serve(['projector'], { REPRISE_PROJECTIONS: 'lists' });
    await names();
  });

  it('sets aside an object whose list row is refused, says so in its lists, and writes the row on a retry', async () => {
    const rows = await liveCollection(stack, 'lists', 'collection');
    const mend = await refuseDocuments(stack, rows, { description: 'refused' });
    const [stuck] = await Promise.all(['kept 1', 'kept 2'].map((name) => ada.post('collections', { name })));
    expect(await names()).toEqual(['kept 1', 'kept 2']);

    await ada.put(`collections/${stuck.uuid}`, { description: 'refused' });
    await ada.post('collections', { name: 'kept 3' });

    expect(await names()).toEqual(['kept 2', 'kept 3']);
    await expect
      .poll(async () => (await ada.get('collections')).warnings)
      .toEqual([
        expect.stringMatching(`^${stuck.uuid} was set aside, so it is missing from lists.*failed validation`),
      ]);
    await ada.put(`collections/${stuck.uuid}`, { name: 'kept 4' });
    expect(await names()).toEqual(['kept 2', 'kept 3']);
    expect(await ada.refusal('POST', 'collections', { name: 'kept 4' })).toMatch(/^422 name/);

    await mend();
    expect(await retry(stack)).toMatchObject({ tried: 1, items: [] });
    expect(await names()).toEqual(['kept 2', 'kept 3', 'kept 4']);
  });

  it('stops setting an object aside when an edit removes the cause', async () => {
    const mend = await refuseDocuments(stack, await liveCollection(stack, 'lists', 'collection'), {
      name: 'bad',
    });
    const { uuid } = await ada.post('collections', { name: 'bad' });
    await untilSetAside(ada, `lists ${uuid}`);

    await ada.put(`collections/${uuid}`, { name: 'kept 5' });

    expect(await names()).toContain('kept 5');
    expect(await setAside(ada)).toEqual([]);
    await mend();
  });

  it('publishes an event that NATS will not take without its data, and goes on', async () => {
    const wire = await NatsClient.open(stack.clientEnv.REPRISE_NATS_URL);
    const { streams } = await wire.nats.jetstreamManager();
    const name = await streams.find('reprise.events.a');
    await streams.update(name, { max_msg_size: 5000 });
    const { uuid } = await ada.post('collections', { description: 'x'.repeat(9000) });
    const next = await ada.post('collections', { description: 'small' });

    await untilSetAside(ada, `feed ${uuid}`);
    const stored = (await wire.stored(name, (await stack.events()).length)).map(({ body }) =>
      JSON.parse(body),
    );
    expect(stored.slice(-2).map(({ subject, dataref }) => [subject, dataref])).toEqual([
      [uuid, `/v1/history/${uuid}`],
      [next.uuid, undefined],
    ]);
    await streams.update(name, { max_msg_size: -1 });
    await expect.poll(() => retry(stack)).toMatchObject({ items: [] });
    await wire.nats.close();
  });

  it('has a wrong lookup row named by verify, and repaired by a replay', async () => {
    const rows = await liveCollection(stack, 'lookups', 'rows');
    await stack.database((db) => db.collection(rows).updateOne({ _id: ada.uuid }, { $set: { order: 'z' } }));

    const { code, stdout } = await stack.admin.cli(['verify', '--quick']);
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(`^read-models: ${ada.uuid}: in the lookups, order is "z".*\n$`),
    ]);
    await stack.admin.cliOk(['replay']);
    await stack.admin.cliOk(['verify', '--quick']);
  });

  it("keeps another release's read models while they move, and drops them once they have stopped", async () => {
    await stack.database(async (db) => {
      const others = { views: 'live', lists: 999 };
      for (const [model, _id] of Object.entries(others)) {
        await db
          .collection(`${model}.registry`)
          .insertOne({ _id, generation: 'other', position: 1, kept: [] });
        await db.collection(`${model}.other.request`).insertOne({});
      }
      const left = async () => (await collections()).filter((name) => name.includes('.other.')).sort();
      const cleaner = new GenerationCleaner(db, 0.001);
      for (let position = 2; position < 6; position++) {
        await db.collection('views.registry').updateOne({ _id: 'live' }, { $set: { position } });
        await db.collection('lists.registry').updateOne({ _id: 999 }, { $set: { position } });
        await cleaner.sweep(100);
      }
      expect(await left()).toEqual(['lists.other.request', 'views.other.request']);

      await expect.poll(() => cleaner.sweep(100).then(left)).toEqual([]);
    });
    expect(await names()).toContain('kept 2');
  });

  it('goes on past an object that no row can be made of, also in a replay', async () => {
    const uuid = uuidOf('local', 'collection', 'withoutcontent0');
    await forgeEvents(stack, uuid, ada.uuid, [
      {
        type: 'CollectionCreated',
        data: { user: ada.uuid, attributes: { name: null }, content: { hash: 'x' } },
      },
      { type: 'CollectionEdited', data: null },
    ]);

    expect((await ada.run(job('true'))).request.outcome).toBe('succeeded');
    await untilSetAside(ada, `lists ${uuid}`, `lookups ${uuid}`);
    await stack.admin.cliOk(['replay']);
    expect(await names()).toContain('kept 2');
    expect(await setAside(ada)).toEqual([`lists ${uuid}`, `lookups ${uuid}`]);
  });
});
