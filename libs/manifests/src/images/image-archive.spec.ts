import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import tar from 'tar-stream';
import { expect, it } from 'vitest';
import { identityOf } from '@reprise/domain';
import { FileTree } from '../text/file-tree';
import { readImageArchive } from './image-archive';
import { BadArchive } from './tar-index';

const CONFIG = {
  os: 'linux',
  architecture: 'amd64',
  config: { Cmd: ['sh'] },
  rootfs: { diff_ids: ['sha256:1'] },
};

/** A value with `linkname` is a link. */
function tarOf(files) {
  const archive = tar.pack();
  for (const [name, content] of Object.entries(files)) {
    if (content.linkname) archive.entry({ name, ...content });
    else archive.entry({ name }, typeof content === 'string' ? content : JSON.stringify(content));
  }
  archive.finalize();
  return buffer(archive);
}

const saved = (files = {}, layer = 'a/layer.tar') =>
  tarOf({
    'a/layer.tar': 'layer',
    'c.json': CONFIG,
    'manifest.json': [{ Config: 'c.json', Layers: [layer] }],
    ...files,
  });

/** Reads an archive that lies in blocks of 700 bytes, so that its parts cross their edges. */
async function read(bytes, name = 'image.tar') {
  const tree = new FileTree();
  for (let at = 0; at < bytes.length; at += 700)
    tree.append(name, [{ locator: String(at), offset: 0, length: Math.min(700, bytes.length - at) }]);
  let fetched = 0;
  const bytesOf = (segments) =>
    Buffer.concat(
      segments.map(({ locator, offset, length }) => bytes.subarray(+locator + offset).subarray(0, length)),
    );
  const image = await readImageArchive(tree, async (segments) => {
    fetched += bytesOf(segments).length;
    return bytesOf(segments);
  });
  return { ...image, fetched, layers: image.layers.map((layer) => bytesOf(layer).toString()) };
}

it('finds the identity without reading the layers', async () => {
  const layer = 'x'.repeat(100_000);
  const image = await read(await saved({ 'a/layer.tar': layer }));
  expect(image).toMatchObject({
    identity: identityOf({ ...CONFIG, layers: CONFIG.rootfs.diff_ids }),
    runsByDefault: true,
    layers: [layer],
  });
  expect(image.fetched).toBeLessThan(3000);
});

it.each([
  ['a symbolic link', 'b/layer.tar', { type: 'symlink', linkname: '../a/layer.tar' }],
  ['a hard link', 'b/layer.tar', { type: 'link', linkname: 'a/layer.tar' }],
  ['a name with ./', './b.tar', 'layer'],
  ['a name in two fields', `${'b'.repeat(90)}/${'c'.repeat(90)}`, 'layer'],
  ['a name in an extended header', 'é'.repeat(200), 'layer'],
])('finds a layer by %s', async (_, name, entry) => {
  expect((await read(await saved({ [name]: entry }, name))).layers).toEqual(['layer']);
});

it.each([
  ['one file, a .tar', async () => read(await saved(), 'image.zip')],
  ['not an uncompressed tar archive', async () => read(gzipSync(await saved()))],
  ['cut short', async () => read((await saved()).subarray(0, 514))],
  ['has no "manifest.json"', async () => read(await tarOf({ bin: 'a root file system' }))],
  ['is not JSON', async () => read(await saved({ 'manifest.json': '{' }))],
  ['exactly one image', async () => read(await saved({ 'manifest.json': [{}, {}] }))],
  ['a Config and Layers', async () => read(await saved({ 'manifest.json': [null] }))],
  [
    'a digest for each layer',
    async () => read(await saved({ 'c.json': { ...CONFIG, rootfs: { diff_ids: [] } } })),
  ],
  ['has no "loop"', async () => read(await saved({ loop: { type: 'symlink', linkname: 'loop' } }, 'loop'))],
])('says of a bad archive: %s', async (message, attempt) => {
  await expect(attempt()).rejects.toThrow(message);
});

it('throws BadArchive for any damage, and no other error', async () => {
  const whole = await saved();
  const damage = fc.tuple(fc.nat(whole.length - 1), fc.nat(255), fc.integer({ min: 1, max: whole.length }));
  await fc.assert(
    fc.asyncProperty(damage, async ([at, byte, length]) => {
      const bytes = Buffer.from(whole).fill(byte, at, at + 1);
      for (const damaged of [bytes, whole.subarray(0, length)])
        await read(damaged).catch((error) => expect(error).toBeInstanceOf(BadArchive));
    }),
  );
});
