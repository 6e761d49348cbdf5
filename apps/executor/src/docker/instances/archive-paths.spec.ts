import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import tar from 'tar-stream';
import { afterAll, expect, it } from 'vitest';
import { unpackArchive } from './archives';

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'archive-paths-'));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

/** A folder with `archive`, the file `beside/kept`, and the archive's own folder to be, `in/here/out`. */
async function homeOf(entriesIn) {
  const home = fs.mkdtempSync(path.join(scratch, 'case-'));
  fs.mkdirSync(path.join(home, 'beside'));
  fs.mkdirSync(path.join(home, 'in/here/out'), { recursive: true });
  fs.writeFileSync(path.join(home, 'beside/kept'), 'kept');
  const archive = tar.pack();
  for (const { content, ...header } of entriesIn(home)) archive.entry(header, content);
  archive.finalize();
  fs.writeFileSync(path.join(home, 'archive'), await buffer(archive));
  const out = path.join(home, 'in/here/out');
  return { home, out, unpack: () => unpackArchive(path.join(home, 'archive'), out, 2 ** 20) };
}

it('no names and links make an archive touch anything outside its folder', async () => {
  const name = fc.constantFrom(
    'a',
    'a',
    'b',
    'a/b',
    'a/kept',
    './a/',
    'b//a',
    '..',
    '../a',
    'a/../../b',
    '/BESIDE/a',
  );
  const linkname = fc.constantFrom(
    'a',
    'b',
    '.',
    '..',
    'a/kept',
    '../../../beside',
    '/BESIDE',
    '/BESIDE/kept',
  );
  const entry = fc.oneof(
    fc.record({ name, content: fc.constant('new') }),
    fc.record({ name, type: fc.constant('directory') }),
    fc.record({ name, type: fc.constantFrom('symlink', 'link'), linkname }),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(entry, { minLength: 1, maxLength: 4 }), async (entries) => {
      const { home, unpack } = await homeOf((at) =>
        JSON.parse(JSON.stringify(entries).replaceAll('/BESIDE', `${at}/beside`)),
      );
      await unpack().catch(() => undefined);

      const inFolder = (folder) => fs.readdirSync(path.join(home, folder)).sort();
      expect(['', 'beside', 'in', 'in/here'].map(inFolder)).toEqual([
        ['archive', 'beside', 'in'],
        ['kept'],
        ['here'],
        ['out'],
      ]);
      const kept = path.join(home, 'beside/kept');
      expect([fs.readFileSync(kept, 'utf8'), fs.statSync(kept).nlink]).toEqual(['kept', 1]);
    }),
    { numRuns: 80 },
  );
});

it('files with any names, short or long, are unpacked under them', async () => {
  const part = fc.string({ unit: fc.constantFrom(...'a é.$\\:*\n😀'), maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(part, part, async (folder, file) => {
      const name = `d${folder}/f${file}`;
      const { out, unpack } = await homeOf(() => [{ name, content: 'new' }]);
      await unpack();
      expect(fs.readFileSync(path.join(out, name), 'utf8')).toBe('new');
    }),
    { numRuns: 50 },
  );
});
