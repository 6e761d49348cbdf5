import { randomUUID } from 'node:crypto';
import { BSON, MongoClient } from 'mongodb';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { ArchiveReader, writeArchive } from '@reprise/archives';
import { foldAll, NewerReleaseError, timestampOf } from '@reprise/domain';
import { encode, Journal, PointInTime, transact, UPCASTERS, Writer } from '@reprise/event-log';
import { snapshotDifferences, StagedLog } from '@reprise/history';
import { claimed, id, queued } from '../support/given';
import { newDatabaseUrl } from '../support/stack';

const NO_CHANNEL = { publish() {}, subscribe: () => () => undefined };
const [COLLECTION, OTHER, CONTAINER] = [id('collection', 1), id('collection', 2), id('container', 1)];
let client, db, journals, warnings, end, versions;

beforeEach(async () => {
  client = await MongoClient.connect(newDatabaseUrl(), { monitorCommands: true });
  [db, journals, warnings, end, versions] = [client.db(), [], [], 0, new Map()];
});

afterEach(async () => {
  for (const type of Object.keys(UPCASTERS)) delete UPCASTERS[type];
  await Promise.all(journals.map((journal) => journal.stop()));
  await db.dropDatabase();
  await client.close();
});

/** A journal with an empty cache, as after a restart. */
async function started() {
  journals.push(await Journal.open(db, NO_CHANNEL, { warn: (message) => warnings.push(message) }));
  return journals.at(-1);
}

/** Appends `[stream, type, data, envelope]` events as another release would: with no snapshot. */
async function append(facts, perCommit = 1) {
  const events = facts.map(([stream, type, data, envelope]) => {
    versions.set(stream, (versions.get(stream) ?? 0) + 1);
    const place = { stream, version: versions.get(stream), position: ++end, time: timestampOf(end) };
    const origin = { actor: 'test', causation: 'test', correlation: 'test', owner: null };
    return { id: randomUUID(), type, data, schema: 1, ...place, ...origin, ...envelope };
  });
  const commits = [];
  for (let at = 0; at < events.length; at += perCommit)
    commits.push({ _id: events[at].position, events: events.slice(at, at + perCommit).map(encode) });
  await db.collection('commits').insertMany(commits);
  return events;
}

/** The result of `read`, with the bytes that MongoDB sent and the documents that it examined for it. */
async function costOf(read) {
  let bytes = 0;
  const count = ({ reply }) => (bytes += BSON.calculateObjectSize(reply));
  const pipelines = [];
  const note = ({ command }) => command.aggregate && pipelines.push(command);
  client.on('commandSucceeded', count).on('commandStarted', note);
  const result = await read();
  client.off('commandSucceeded', count).off('commandStarted', note);
  let examined = 0;
  for (const { aggregate, pipeline, hint } of pipelines) {
    const plan = await db.collection(aggregate).aggregate(pipeline, { hint }).explain('executionStats');
    const { totalDocsExamined, totalKeysExamined } = (plan.stages?.[0].$cursor ?? plan).executionStats;
    examined += Math.max(totalDocsExamined, totalKeysExamined);
  }
  return { result, bytes, examined };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const created = (uuid) => [uuid, 'CollectionCreated', { user: 'u', attributes: {}, content: { hash: 'h' } }];
const edited = (description, uuid = COLLECTION) => [uuid, 'CollectionEdited', { changes: { description } }];
const edits = (count, word = 'edit') => [created(COLLECTION), ...times(count, (n) => edited(`${word} ${n}`))];
const description = async (journal) => (await journal.load('collection', COLLECTION)).attributes.description;

function record(writer, [uuid, type, data]) {
  return transact(writer, 'intake', { actor: 'a', causation: 'c', correlation: 'c' }, async (transaction) => {
    await transaction.load('collection', uuid);
    return transaction.record('collection', uuid, [{ type, data }]);
  });
}

describe('a long stream', () => {
  it('is loaded from a snapshot after 600 edits of 95 kB, and stays in the cache', async () => {
    const journal = await started();
    const writer = new Writer(journal);
    const large = (n) => edited(String(n).padEnd(95_000, 'x'));
    await append([created(COLLECTION), ...times(580, large)]);
    await journal.sync();
    for (const fact of [...times(20, large), edited('short')]) await record(writer, fact);
    await journal.snapshots.settled();

    const restarted = await started();
    const cold = await costOf(() => description(restarted));
    expect(cold.result).toBe('short');
    expect(cold.bytes).toBeLessThan(600_000);
    expect(cold.examined).toBeLessThan(50);
    expect(await costOf(() => description(journal))).toMatchObject({ result: 'short', examined: 0 });
  });

  it('of very many small events is read whole once, and then in bounded parts', async () => {
    const reuse = (n) => [
      [CONTAINER, ...claimed(1, id('request', n))],
      created(id('collection', n)),
      [CONTAINER, 'ContainerReleased', { request: id('request', n) }],
    ];
    const all = await append([[CONTAINER, ...queued()], ...times(3000, reuse).flat()], 6);
    const events = all.filter(({ stream }) => stream === CONTAINER);
    const upTo = (position) => events.filter((event) => event.position <= position);
    expect(await (await started()).load('container', CONTAINER)).toEqual(foldAll(events));

    const journal = await started();
    const reads = [
      [() => journal.load('container', CONTAINER), foldAll(events)],
      ...[2, 4001, end - 3].map((position) => [
        async () => (await PointInTime.at(journal, position)).load('container', CONTAINER),
        foldAll(upTo(position)),
      ]),
      [
        async () => (await journal.history([CONTAINER], 6000).next()).value.events,
        events.filter(({ position }) => position > 6000).slice(0, 200),
      ],
    ];
    for (const [read, expected] of reads) {
      const { result, bytes, examined } = await costOf(read);
      expect(result).toEqual(expected);
      expect(bytes).toBeLessThan(100_000);
      expect(examined).toBeLessThan(300);
    }
    expect(await snapshotDifferences(journal, end)).toEqual([]);
  });

  it("is merged with other streams in the log's order, between any two positions", async () => {
    const mixed = times(900, (n) => edited(String(n), n % 3 ? COLLECTION : OTHER));
    const events = await append([created(COLLECTION), created(OTHER), ...mixed, [CONTAINER, ...queued()]], 7);
    const journal = await started();
    for (const [after, until] of [
      [0, end],
      [1, 602],
      [450, 451],
      [end, end],
    ]) {
      const pages = [];
      for await (const page of journal.history([CONTAINER, OTHER, COLLECTION], after, until))
        pages.push(page);
      expect(pages.flatMap((page) => page.events)).toEqual(events.slice(after, until));
      expect(pages.at(-1).position).toBe(until);
    }
  });
});

describe('a snapshot', () => {
  const snapshots = () => db.collection('snapshots');
  const falsify = () =>
    snapshots().updateMany({}, [
      {
        $set: { state: { $replaceAll: { input: '$state', find: '"user":"u"', replacement: '"user":"x"' } } },
      },
    ]);

  beforeEach(async () => {
    await append(edits(300), 10);
    await description(await started());
    expect(await snapshots().countDocuments()).toBe(2);
  });

  it('that is wrong is found by an audit', async () => {
    await falsify();
    expect(await snapshotDifferences(await started(), end)).toEqual([
      { in: 'read-models', about: COLLECTION, what: expect.stringContaining('snapshot at version 128') },
    ]);
  });

  it.each([
    ['has been dropped', () => snapshots().drop()],
    ['is damaged', () => snapshots().updateMany({}, { $set: { state: '{' } })],
    [
      'is of a release with other schemas',
      () => falsify().then(() => (UPCASTERS.LinkEdited = [(data) => data])),
    ],
    [
      'is of another history, as after a restore or an import',
      async () => {
        await falsify();
        await db.collection('commits').deleteMany({});
        [end, versions] = [0, new Map()];
        await append(edits(300), 10);
      },
    ],
  ])('that %s is made anew', async (_, spoil) => {
    await spoil();
    const journal = await started();
    expect(await journal.load('collection', COLLECTION)).toMatchObject({ user: 'u', version: 301 });
    expect(await snapshots().countDocuments()).toBe(2);
    expect(await snapshotDifferences(journal, end)).toEqual([]);
  });

  it('that cannot be saved fails no read and no write', async () => {
    await snapshots().drop();
    await db.createCollection('snapshots', { validator: { never: { $exists: true } } });
    const journal = await started();
    expect(await description(journal)).toBe('edit 299');
    await record(new Writer(journal), edited('x'.repeat(2000)));
    expect(warnings).toContain('Snapshots cannot be used, so a long history is read more slowly');
  });

  it('is left out for a state that is larger than a document', async () => {
    const journal = await started();
    const [last] = await journal.read(end - 1);
    const state = await journal.load('collection', COLLECTION);
    await journal.snapshots.save({ ...state, attributes: { description: 'é'.repeat(2 ** 23) } }, last);
    expect(await snapshots().countDocuments()).toBe(2);
    expect(warnings).toEqual([]);
  });
});

describe('an event of an older schema', () => {
  beforeEach(() => {
    UPCASTERS.CollectionEdited = [({ text }) => ({ description: text }), (changes) => ({ changes })];
  });
  const old = () => [
    created(COLLECTION),
    [COLLECTION, 'CollectionEdited', { text: 'first' }],
    [COLLECTION, 'CollectionEdited', { description: 'second' }, { schema: 2 }],
  ];
  const CURRENT = ['first', 'second'].map((text) => ({
    schema: 3,
    data: { changes: { description: text } },
  }));

  it('is read in the current schema, in which new events are written', async () => {
    await append(old());
    const journal = await started();
    expect(await description(journal)).toBe('second');
    expect((await journal.read(0)).slice(1)).toMatchObject(CURRENT);

    await record(new Writer(journal), edited('third'));
    const stored = await journal.store.streams.storedEvents([COLLECTION]);
    expect(stored.map(({ schema }) => schema)).toEqual([1, 1, 2, 3]);
    expect(await description(await started())).toBe('third');
  });

  it('is imported from an archive, and then read in the current schema', async () => {
    const events = await append(old());
    await db.collection('commits').deleteMany({});
    const label = { format: 1, cluster: 'local', events: 3, exported_at: timestampOf(9) };
    const journal = await started();
    const staging = await StagedLog.open(db, journal);
    await new ArchiveReader().read(
      writeArchive([{ label }, { events }]),
      (part) => part.events && staging.add(part.events),
    );
    await staging.commit();
    expect(await journal.read(1)).toMatchObject(CURRENT);
  });
});

describe('the journal', () => {
  it.each([
    ['data that cannot be applied', [COLLECTION, 'CollectionContentReplaced', null]],
    ['an event of another kind of object', [COLLECTION, 'ContainerStarted', {}]],
    ['data that cannot be upcast', [COLLECTION, 'CollectionTrashScheduled', {}]],
  ])('goes on past %s, and fails to load only that object', async (_, fact) => {
    UPCASTERS.CollectionTrashScheduled = [(data) => data.missing.member];
    const running = await started();
    await append([created(COLLECTION), fact, created(OTHER)], 3);
    await running.sync();

    for (const journal of [running, await started()]) {
      const [bad, good] = await Promise.allSettled([description(journal), journal.load('collection', OTHER)]);
      expect(bad.reason.message).toContain(
        `${COLLECTION} cannot be loaded, because its ${fact[1]} at position 2`,
      );
      expect(good.value).toMatchObject({ uuid: OTHER });
      journal.check();
    }
  });

  it.each([
    ['type', [COLLECTION, 'CollectionSigned', {}], 'is a CollectionSigned'],
    ['schema', [...edited('new'), { schema: 2 }], 'is a CollectionEdited of schema 2'],
    ['kind of stream', created('local-n0ve1-000000000000001'), 'is about local-n0ve1-000000000000001'],
  ])('stops before an unknown %s, also after a restart', async (_, fact, cause) => {
    await append([created(COLLECTION)]);
    const running = await started();
    await append([fact, created(OTHER)]);
    await expect(running.sync()).rejects.toThrow(NewerReleaseError);

    for (const journal of [running, await started()]) {
      expect(() => journal.check()).toThrow(`Event 2 ${cause}`);
      expect(journal.position).toBe(1);
    }
  });

  it('searches for unknown events only where this release has not yet', async () => {
    await append(edits(10_000), 1000);
    await started();
    await expect.poll(() => db.collection('readability').findOne()).toMatchObject({ position: end });
    await append([[COLLECTION, 'CollectionSigned', {}]]);

    const searches = [];
    client.on('commandStarted', ({ command }) => command.filter?.events && searches.push(command.filter._id));
    const journal = await started();
    expect(searches).toEqual([{ $gte: end }]);
    expect(() => journal.check()).toThrow(NewerReleaseError);
  });

  it('tells whether a command has caused an event of a stream', async () => {
    await append([created(COLLECTION), [...created(OTHER), { causation: '$command' }]], 2);
    const { store } = await started();
    expect(await store.streams.hasCaused('$command', OTHER)).toBe(true);
    expect(await store.streams.hasCaused('$command', COLLECTION)).toBe(false);
  });

  it('says so when the log has been replaced under it', async () => {
    await append(edits(2));
    const journal = await started();
    await db.collection('commits').deleteOne({ _id: 3 });
    const check = async () => journal.check();
    await expect.poll(() => check().catch(String), { timeout: 20_000 }).toMatch(/lost or replaced event 3/);
  });
});
