import path from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { CommitStore, connectDatabase, encode, Journal, PointInTime } from '@reprise/event-log';
import { launch } from '../support/processes';
import { newDatabaseUrl } from '../support/stack';

const SCRIPT = path.join(import.meta.dirname, 'event-log/writer.mjs');
const NO_CHANNEL = { publish() {}, subscribe: () => () => undefined };

let url, db, reader, writers;

beforeEach(async () => {
  url = newDatabaseUrl();
  db = await connectDatabase(url);
  reader = await Journal.open(db, NO_CHANNEL, console);
  writers = [];
});

afterEach(async () => {
  await Promise.all(writers.map((writer) => writer.stop('SIGKILL')));
  await reader.stop();
  await db.dropDatabase();
  await db.client.close();
});

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const acknowledgedTo = ({ output }) => output.stdout.split('\n').slice(1, -1);

/** Starts one process for each number of rounds, and lets them all go at once. */
async function race(task, ...rounds) {
  const started = rounds.map((count, index) =>
    launch(process.execPath, [SCRIPT, url, `w${writers.length + index}`, task, String(count)], {
      stdio: 'pipe',
    }),
  );
  writers.push(...started);
  await Promise.all(started.map((writer) => writer.printed(/ready/)));
  for (const { child } of started) child.stdin.write('go\n');
  return started;
}

/** What a reader meets, in the order in which it meets it, while the writers run. */
async function readDuring(racing) {
  let running = true;
  const ended = Promise.all(racing.map((writer) => writer.ended)).finally(() => (running = false));
  const seen = [];
  for (let last = false; !last;) {
    last = !running;
    // Past the journal, which would refuse a gap and so hide where it was.
    for (let more; (more = await reader.store.from((seen.at(-1)?.position ?? 0) + 1, 2000)).length > 0;)
      seen.push(...more);
  }
  for (const { code, signal, stderr } of await ended) if (!signal) expect([code, stderr]).toEqual([0, '']);
  return seen;
}

describe('writers in several processes', () => {
  it('give a reader one order with no gap, in which each acknowledged event is once', async () => {
    const racing = await race('pairs', 120, 120, 120, 120);
    const seen = await readDuring(racing);

    expect(seen.map(({ position }) => position)).toEqual(upTo(960));
    expect(seen.map(({ causation }) => causation).sort()).toEqual(
      racing
        .flatMap(acknowledgedTo)
        .flatMap((label) => [label, label])
        .sort(),
    );
    expect(seen.map(({ time }) => time)).toEqual(seen.map(({ time }) => time).sort());
    await reader.sync();
    expect(await reader.read(0)).toEqual(seen);
  });

  it('lose no update to a stream that they all change', async () => {
    const seen = await readDuring(await race('count', 25, 25, 25));

    expect(seen.map(({ version }) => version)).toEqual(upTo(76));
    expect(seen.slice(1).map(({ data }) => data.changes.properties.count)).toEqual(upTo(75));
  });

  it('let only one take what a guarded key protects', async () => {
    const seen = await readDuring(await race('claim', 40, 40, 40));

    expect(seen.map(({ data }) => data.username).sort()).toEqual(
      upTo(40)
        .map((n) => `user${n - 1}`)
        .sort(),
    );
  });

  it('go on when one is killed, which leaves all that it was promised and no half of a decision', async () => {
    const [victim, ...others] = await race('pairs', Infinity, 100, 100);
    const reading = readDuring([victim, ...others]);
    await victim.printed(/w0n30\n/);
    await victim.stop('SIGKILL');
    await reading;
    const seen = await readDuring(await race('pairs', 5));

    const labels = seen.map(({ causation }) => causation);
    const decided = [...new Set(labels)];
    expect(seen.map(({ position }) => position)).toEqual(upTo(seen.length));
    expect(labels).toEqual(decided.flatMap((label) => [label, label]));
    expect(decided).toEqual(expect.arrayContaining(writers.flatMap(acknowledgedTo)));
    expect(decided.filter((label) => !label.startsWith('w0'))).toHaveLength(205);
  });
});

describe('the store', () => {
  const at = (position, second, stream = `local-tpzed-${String(position).padStart(15, '0')}`) =>
    encode({
      position,
      stream,
      version: 1,
      schema: 1,
      time: `2020-01-01T00:00:0${second}.000000000Z`,
      type: stream.includes('7ekkf') ? 'ExecutorJoined' : 'UserCreated',
      data: {},
    });

  it('refuses a position, or a version of a stream, that is taken', async () => {
    expect(await reader.store.insert([at(1, 0)])).toBe('written');
    expect(await reader.store.insert([at(1, 0, at(2, 0).stream)])).toBe('position-taken');
    expect(await reader.store.insert([at(2, 0, at(1, 0).stream)])).toBe('version-taken');
  });

  it('finds the position of a time, also after executors that joined later than what follows', async () => {
    const executors = [1, 2, 3, 4, 5, 6].map((n) => [at(n, 9, `local-7ekkf-00000000000000${n}`)]);
    for (const commit of [...executors, [at(7, 2), at(8, 2)], [at(9, 4)], [at(10, 4)], [at(11, 6)]])
      await reader.store.insert(commit);
    await reader.sync();

    const found = await Promise.all(upTo(7).map((second) => PointInTime.at(reader, at(0, second).time)));
    expect(found.map(({ position }) => position)).toEqual([0, 8, 8, 10, 10, 11, 11]);
  });

  it('finishes an import whose process died after sealing the log', async () => {
    const copy = await CommitStore.open(db, 'import.whole');
    for (const store of [reader.store, copy]) await store.insert([at(1, 0)]);
    await copy.insert([at(2, 1), at(3, 1)]);
    await db.collection('commits').insertOne({ _id: 2, events: [], continuedIn: 'import.whole' });

    await expect.poll(() => reader.position).toBe(3);
    expect(await db.listCollections({}, { nameOnly: true }).toArray()).toMatchObject([{ name: 'commits' }]);
  });

  it('lifts a seal whose copy is gone', async () => {
    await reader.store.insert([at(1, 0)]);
    await db.collection('commits').insertOne({ _id: 2, events: [], continuedIn: 'import.gone' });

    expect(await reader.store.last()).toEqual(at(1, 0));
    expect(await reader.store.insert([at(2, 1)])).toBe('written');
  });
});
