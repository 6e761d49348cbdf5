import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Marks, MAX_BLOCK_BYTES, openBlockStore, sweep } from '@reprise/blocks';
import { EMPTY_HASH } from '@reprise/domain';
import { Settings, sleep } from '@reprise/platform';
import { scratch } from '../support/processes';
import { interpose, useS3 } from './support/s3';

const IDLE_SINCE = Date.parse('2001-01-01');
const inBucket = await useS3();

function inFolder() {
  const root = scratch('blocks');
  const fileOf = (address) => path.join(root, address.slice(0, 2), address);
  return {
    env: { REPRISE_BLOCKS_DIR: root },
    age: (address) => fs.utimesSync(fileOf(address), 0, 0),
    overwrite: (address, body) => fs.writeFileSync(fileOf(address), body),
  };
}

let place, store;
const open = (env) => openBlockStore(new Settings({ ...place.env, ...env }));
const addressOf = (bytes) => `${createHash('md5').update(bytes).digest('hex')}+${Buffer.byteLength(bytes)}`;
const listed = async () => (await Readable.from(store.list()).toArray()).sort();
const manifestOf = (block) => `. ${block} 0:1:file\n`;

async function old(text) {
  const address = await store.putText(text);
  await place.age(address);
  return address;
}

function useStore(where) {
  beforeEach(async () => {
    place = where();
    store = await open();
  });
}

describe.each([
  ['a folder', inFolder],
  ['a bucket', inBucket],
])('a block store in %s', (_, where) => {
  useStore(where);

  it('gives back what it was given, whole and in ranges', async () => {
    const chunks = [1, 70_000, 2 ** 21, 3, 2 ** 20].map((size) => randomBytes(size));
    const bytes = Buffer.concat(chunks);

    const address = await store.put(chunks);

    expect(address).toBe(addressOf(bytes));
    expect(addressOf(await buffer(store.read(address)))).toBe(address);
    for (const [offset, length] of [
      [0, 1],
      [5, 0],
      [69_999, 10],
      [bytes.length - 1, 1],
    ])
      expect(await buffer(store.read(address, { offset, length }))).toEqual(
        bytes.subarray(offset, offset + length),
      );
  });

  it('always has the empty block, and never lists it', async () => {
    expect(await store.put([])).toBe(EMPTY_HASH);
    expect([await store.has(EMPTY_HASH), await store.renew(EMPTY_HASH)]).toEqual([true, true]);
    expect(await store.readText(EMPTY_HASH)).toBe('');
    expect(await listed()).toEqual([]);
  });

  it('says that a block is missing, and takes no path for an address', async () => {
    const missing = addressOf('missing');

    expect(await store.has(missing)).toBe(false);
    expect(await store.renew(missing)).toBe(false);
    expect(await store.isIdle(missing, Date.now())).toBe(false);
    expect(await store.remove(missing, Date.now())).toBe(false);
    for (const address of [missing, '../incoming', ''])
      await expect(store.open(address)).rejects.toMatchObject({ code: 'not-found' });
  });

  it('keeps nothing of a block that is wrong, too large or broken off', async () => {
    async function* brokenOff() {
      yield randomBytes(2 ** 21);
      throw new Error('the client left');
    }

    await expect(store.put([Buffer.from('a')], '0'.repeat(32))).rejects.toMatchObject({ code: 'malformed' });
    await expect(store.put([Buffer.from('a'), Buffer.alloc(MAX_BLOCK_BYTES)])).rejects.toMatchObject({
      code: 'too-large',
    });
    await expect(store.put(brokenOff())).rejects.toThrow('the client left');
    expect(await listed()).toEqual([]);
  });

  it('stores equal blocks once, from any number of processes, and lists them all', async () => {
    const other = await open();
    const texts = Array.from({ length: 12 }, (_, index) => `block ${index}`);

    await Promise.all([store, other, store, other].map((each) => each.putText(texts[0])));
    for (const text of texts) await store.putText(text);

    expect(await listed()).toEqual(texts.map(addressOf).sort());
  });

  it.each(['other', 'fir'])('never replaces "%s" with other bytes of its address', async (bytes) => {
    const address = await store.putText('first');
    await place.overwrite(address, bytes);

    await expect(store.putText('first')).rejects.toThrow('Another block has the MD5');
  });

  it('removes only what has been neither stored nor renewed lately', async () => {
    const blocks = [await old('idle'), await old('renewed'), await old('stored again')];
    await store.renew(blocks[1]);
    await store.putText('stored again');
    const each = (ask) => Promise.all(blocks.map(ask));

    expect(await each((block) => store.isIdle(block, IDLE_SINCE))).toEqual([true, false, false]);
    expect(await each((block) => store.remove(block, IDLE_SINCE))).toEqual([true, false, false]);
    expect(await each((block) => store.has(block))).toEqual([false, true, true]);
  });

  it('loses no block that was promised while two removals were at it', async () => {
    for (let round = 0; round < 8; round++) {
      const text = `block ${round}`;
      const address = await old(text);
      const write = async () => {
        for (let turn = 0; turn < round; turn++) await store.isIdle(EMPTY_HASH, 0);
        return round % 2 ? (await store.putText(text)) === address : store.renew(address);
      };

      const [promised] = await Promise.all([write(), ...[1, 2].map(() => store.remove(address, IDLE_SINCE))]);

      expect(!promised || (await store.readText(address)) === text).toBe(true);
    }
  });

  it('is swept of all but what is marked, what is recent, and what those list', async () => {
    const [held, uploading] = [await old('held'), await old('uploading')];
    const kept = [await old(manifestOf(held)), await store.putText(manifestOf(uploading)), held, uploading];
    await old(manifestOf(await old('garbage')));
    const marks = new Marks(store);
    await marks.add([{ address: kept[0], as: 'manifest' }]);

    const swept = await sweep(store, marks, { idleSince: IDLE_SINCE, dryRun: false, catchUp() {} });

    expect(swept).toMatchObject({ removed: { blocks: 2 }, needed: { blocks: 2 }, recent: { blocks: 2 } });
    expect(await listed()).toEqual(kept.sort());
  });
});

describe('a bucket', () => {
  useStore(inBucket);

  /** The same store, with a hook ahead of each request that it makes once it is open. */
  async function hooked(before) {
    let [count, hook] = [0, () => undefined];
    const proxy = await interpose(place.env.REPRISE_S3_ENDPOINT, () => hook(count++));
    onTestFinished(proxy.stop);
    const opened = await open({ REPRISE_S3_ENDPOINT: proxy.url });
    [count, hook] = [0, before];
    return opened;
  }

  it.each(['renew', 'put'])('keeps the promise of a %s at each step of a removal', async (method) => {
    const outcomes = new Set();
    for (let step = 0, reached = true; reached; step++) {
      const text = `block ${step}`;
      const address = await old(text);
      let promised;
      const remover = await hooked(async (count) => {
        if (count === step) promised = await (method === 'put' ? store.putText(text) : store.renew(address));
      });

      const removed = await remover.remove(address, IDLE_SINCE);

      reached = promised !== undefined;
      if (promised) expect(await store.readText(address)).toBe(text);
      // A sweep goes on to remove what a removed manifest lists.
      if (promised === true) expect(removed).toBe(false);
      outcomes.add(removed);
    }
    expect([...outcomes]).toEqual([false, true]);
    expect(await place.keys('outgoing/')).toEqual([]);
  });

  it('keeps a renewed block when its removal dies at any step', async () => {
    for (let step = 2; step < 7; step++) {
      const address = await old(`block ${step}`);
      const remover = await hooked(async (count) => {
        if (count === 2) await store.renew(address);
        return count >= step && 403;
      });

      await expect(remover.remove(address, IDLE_SINCE)).rejects.toThrow('answered 403');

      expect(await store.readText(address)).toBe(`block ${step}`);
      expect(await listed()).toContain(address);
    }
  });

  it('is cleared of what crashes and earlier uses have left', async () => {
    const [address, missing] = [addressOf('aside'), addressOf('missing')];
    await place.put(`outgoing/${address}/0-crashed`, 'aside');
    for (const key of [`${address}/0`, `${address}/60000`, `${missing}/0`]) await place.put(`uses/${key}`);

    expect(await listed()).toEqual([address]);
    expect(await place.keys()).toEqual([`blocks/${address}`, expect.stringMatching(/^uses\/.*\/\d{13}$/)]);
    await place.age();
    expect(await store.remove(address, IDLE_SINCE)).toBe(true);
    expect(await place.keys()).toEqual([]);
  });

  it('judges a block that was copied in by its own time', async () => {
    await place.overwrite(addressOf('copied'), 'copied');

    expect(await store.isIdle(addressOf('copied'), IDLE_SINCE)).toBe(false);
    expect(await store.isIdle(addressOf('copied'), Date.now() + 1000)).toBe(true);
  });

  it.each([
    [503, 'unavailable'],
    [507, 'storage-full'],
  ])('turns %d into "%s", and never into a missing block', async (status, code) => {
    const failing = await hooked(() => status);

    await expect(failing.putText('a')).rejects.toMatchObject({ code });
    await expect(failing.has(addressOf('a'))).rejects.toMatchObject({ code });
  });

  it('lists more blocks than one page holds', async () => {
    const texts = Array.from({ length: 1001 }, (_, index) => `block ${index}`);
    for (let first = 0; first < texts.length; first += 50)
      await Promise.all(texts.slice(first, first + 50).map((text) => place.overwrite(addressOf(text), text)));

    expect(await listed()).toEqual(texts.map(addressOf).sort());
  });

  it('gives a whole block to a reader that pauses for longer than the time-out', async () => {
    const address = await store.put([randomBytes(2 ** 25)]);
    const impatient = await open({ REPRISE_S3_TIMEOUT_SECONDS: '3' });
    const chunks = [];

    for await (const chunk of impatient.read(address)) if (chunks.push(chunk) === 1) await sleep(4000);

    expect(addressOf(Buffer.concat(chunks))).toBe(address);
  });

  it.each([
    ['before its headers', () => undefined, /cannot be reached/],
    [
      'in a body',
      (reply) => reply.writeHead(200, { 'content-length': 2 }).write('a'),
      /sent nothing for 0.5 s/,
    ],
  ])('gives up on a server that goes silent %s', async (_, answer, message) => {
    const proxy = await interpose(place.env.REPRISE_S3_ENDPOINT, (request, reply) =>
      request.url.includes(addressOf('ab').slice(0, 32)) ? new Promise(() => answer(reply)) : undefined,
    );
    onTestFinished(proxy.stop);
    const impatient = await vi.waitFor(
      () => open({ REPRISE_S3_ENDPOINT: proxy.url, REPRISE_S3_TIMEOUT_SECONDS: '0.5' }),
      60_000,
    );

    await expect(impatient.readText(addressOf('ab'))).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringMatching(message),
    });
  });

  it('must exist', async () => {
    await expect(open({ REPRISE_S3_BUCKET: 'absent' })).rejects.toThrow(
      /^REPRISE_S3_BUCKET cannot be used: .*NoSuchBucket/,
    );
  });
});
