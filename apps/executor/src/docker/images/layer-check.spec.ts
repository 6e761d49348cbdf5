import { createHash, randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { checkedLayer } from './layer-check';

const layer = Buffer.concat([Buffer.from('file'), randomBytes(300_000)]);
const digest = `sha256:${createHash('sha256').update(layer).digest('hex')}`;
const changed = (bytes) => Buffer.from(bytes).fill(0, 5000, 5100);

async function pass(bytes) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 2 ** 16) yield bytes.subarray(at, at + 2 ** 16);
  }
  const passed = [];
  try {
    for await (const chunk of checkedLayer(chunks(), digest)) passed.push(chunk);
    return { whole: Buffer.concat(passed).equals(bytes) };
  } catch ({ message }) {
    return { whole: passed.length > 0 && Buffer.concat(passed).equals(bytes), message };
  }
}

it.each([
  ['plain', layer],
  ['gzip', gzipSync(layer)],
  ['zstd, which is left to the engine', Buffer.from('28b52ffd0000', 'hex')],
])('passes on a layer that is %s', async (_, bytes) => {
  expect(await pass(bytes)).toEqual({ whole: true });
});

it.each([
  ['changed', changed(layer)],
  ['changed, and then compressed', gzipSync(changed(layer))],
  ['compressed, and then changed', changed(gzipSync(layer))],
  ['not gzip after its first bytes', Buffer.concat([Buffer.from('1f8b', 'hex'), layer])],
  ['compressed, and cut short', gzipSync(layer).subarray(0, 100_000)],
  ['empty', Buffer.alloc(0)],
])('withholds the end of a layer that is %s', async (_, bytes) => {
  expect(await pass(bytes)).toEqual({ whole: false, message: expect.stringContaining('is damaged') });
});
