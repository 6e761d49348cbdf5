import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { DirectoryStore } from '../directory/directory-store';
import { listedIn, Marks } from './marks';
import { sweep } from './sweep';

let [root, store, marks] = [];
beforeEach(async () => {
  root = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-sweep-'));
  store = await DirectoryStore.open(root);
  marks = new Marks(store);
});
afterEach(() => fs.rmSync(root, { recursive: true }));

const IDLE_SINCE = Date.parse('2001-01-01');
const fileOf = (address) => path.join(root, address.slice(0, 2), address);
const manifestOf = (...blocks) => `. ${blocks.join(' ')} 0:1:file\n`;
const stored = (...addresses) => Promise.all(addresses.map((address) => store.has(address)));
const run = (catchUp = async () => undefined) =>
  sweep(store, marks, { idleSince: IDLE_SINCE, dryRun: false, catchUp });

async function old(text) {
  const address = await store.putText(text);
  fs.utimesSync(fileOf(address), 0, 0);
  return address;
}

it('keeps what is marked and what is recent, with the blocks that their manifests list', async () => {
  const [held, mentioned, uploading, garbage] = await Promise.all(['a', 'b', 'c', 'dd'].map(old));
  await marks.add([
    { address: await old(manifestOf(held)), as: 'manifest' },
    { address: await old(manifestOf(mentioned)), as: 'mention' },
  ]);
  await store.putText(manifestOf(uploading));

  expect(await run()).toMatchObject({
    removed: { blocks: 1, bytes: 2 },
    needed: { blocks: 4 },
    recent: { blocks: 2 },
  });
  expect(await stored(held, mentioned, uploading, garbage)).toEqual([true, true, true, false]);
  expect(marks.required.has(mentioned)).toBe(false);
});

it('keeps a document with all that it mentions, and requires one that is missing', async () => {
  const [file, garbage] = await Promise.all(['a', 'b'].map(old));
  const manifest = await old(manifestOf(file));
  const document = await old(JSON.stringify([{ mounts: { '/in': { hash: manifest } } }]));
  const missing = `${'0'.repeat(32)}+1`;
  await marks.add([document, missing].map((address) => ({ address, as: 'document' })));

  await run();
  expect(await stored(document, manifest, file, garbage)).toEqual([true, true, true, false]);
  expect([...marks.required]).toEqual([document, missing]);
});

it('keeps the content of a manifest that is renewed during the sweep, also a file that is a manifest', async () => {
  const inner = await old(manifestOf(await old('data')));
  const outer = await old(manifestOf(inner));

  await run(() => store.renew(outer));

  expect(await stored(outer, inner)).toEqual([true, true]);
});

it('keeps what is marked during the sweep', async () => {
  const data = await old('data');
  const address = await old(manifestOf(data));

  await run(() => marks.add([{ address, as: 'manifest' }]));

  expect(await stored(address, data)).toEqual([true, true]);
});

it('leaves no manifest without its blocks when it is cut short', async () => {
  const data = await old('data');
  const manifest = await old(manifestOf(data));
  let batches = 0;

  await expect(run(async () => batches++ > 0 && Promise.reject(new Error('stopped')))).rejects.toThrow(
    'stopped',
  );

  expect(await stored(manifest, data)).toEqual([false, true]);
});

it('loses no block that a renewal or a put at the same moment has confirmed', async () => {
  for (let round = 0; round < 120; round++) {
    const text = `block ${round}`;
    const address = await old(text);
    const write = async () => {
      for (let turn = 0; turn < round % 20; turn++) await setImmediate();
      return round % 3 === 0 ? (await store.putText(text)) === address : store.renew(address);
    };

    const [promised] = await Promise.all([
      write(),
      store.remove(address, IDLE_SINCE),
      store.remove(address, IDLE_SINCE),
    ]);

    expect(!promised || (await store.readText(address)) === text).toBe(true);
  }
});

it('can still read, and later remove, a block that a crash left half removed', async () => {
  const [wanted, garbage] = [await old('wanted'), await old('garbage')];
  for (const address of [wanted, garbage])
    fs.renameSync(fileOf(address), path.join(root, 'outgoing', address));

  expect(await store.readText(wanted)).toBe('wanted');
  // The first sweep puts both back in their places.
  await run();
  await run();
  expect(await stored(wanted, garbage)).toEqual([false, false]);
  expect(fs.readdirSync(path.join(root, 'outgoing'))).toEqual([]);
});

it('reads every address of a manifest that comes in several chunks', async () => {
  const addresses = Array.from(
    { length: 80_000 },
    (_, index) => `${index.toString(16).padStart(32, '0')}+${index + 1}`,
  );

  const listed = await listedIn(store, await store.putText(`./folder ${addresses.join(' ')} 0:1:file\n`));

  expect([...listed].join()).toBe(addresses.join());
});
