import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import tar from 'tar-stream';
import { afterAll, describe, expect, it } from 'vitest';
import { unpackArchive } from './archives';

describe('an archive', () => {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'archives-'));
  afterAll(() => fs.rmSync(scratch, { recursive: true }));

  function tarOf(...entries) {
    const archive = tar.pack();
    for (const { content, ...header } of entries) archive.entry(header, content);
    archive.finalize();
    return buffer(archive);
  }

  /** Stored entries, with no checksums: the reader does not look at those. */
  function zipOf(...entries) {
    const words = (...numbers) => Buffer.from(Uint16Array.from(numbers).buffer);
    let [files, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
    for (const { name, content, mode } of entries) {
      const facts = words(20, 0, 0, 0, 0, 0, 0, content.length, 0, content.length, 0, name.length, 0);
      const place = words(0, 0, 0, 0, mode, files.length, 0);
      directory = Buffer.concat([directory, words(0x4b50, 0x0201, 20), facts, place, Buffer.from(name)]);
      files = Buffer.concat([files, words(0x4b50, 0x0403), facts, Buffer.from(name + content)]);
    }
    const end = words(
      0x4b50,
      0x0605,
      0,
      0,
      entries.length,
      entries.length,
      directory.length,
      0,
      files.length,
      0,
      0,
    );
    return Buffer.concat([files, directory, end]);
  }

  async function unpack(bytes, limit = 2 ** 20) {
    const home = fs.mkdtempSync(path.join(scratch, 'case-'));
    fs.writeFileSync(path.join(home, 'archive'), bytes);
    await unpackArchive(path.join(home, 'archive'), path.join(home, 'out'), limit);
    return path.join(home, 'out');
  }

  const tool = { name: 'bin/tool', mode: 0o755, content: 'run' };
  const alias = { name: 'alias', type: 'symlink', linkname: 'bin/tool' };

  it.each([
    ['tar', () => tarOf(alias, tool)],
    ['gzipped tar', async () => gzipSync(await tarOf(alias, tool))],
    ['zip', () => zipOf({ name: 'alias', mode: 0o120777, content: 'bin/tool' }, tool)],
  ])('keeps its programs and links, as a %s', async (_kind, make) => {
    const link = path.join(await unpack(await make()), 'alias');
    expect([fs.readlinkSync(link), fs.readFileSync(link, 'utf8'), fs.statSync(link).mode & 0o111]).toEqual([
      'bin/tool',
      'run',
      0o111,
    ]);
  });

  it('writes nothing outside its folder, by name or through a link', async () => {
    const outside = fs.mkdtempSync(path.join(scratch, 'outside-'));
    const escape = { name: 'escape', type: 'symlink', linkname: outside };
    await expect(unpack(await tarOf({ name: '../up', content: 'x' }))).rejects.toThrow('leads out of it');
    await expect(unpack(await tarOf(escape, { name: 'escape/file', content: 'x' }))).rejects.toThrow(
      'EEXIST',
    );
    await expect(unpack(await tarOf(escape, { ...alias, name: 'escape/link' }))).rejects.toThrow('EEXIST');
    expect(fs.readdirSync(outside)).toEqual([]);
  });

  it('is refused when it is too large, cut short or no archive', async () => {
    const large = gzipSync(await tarOf({ name: 'zeros', content: Buffer.alloc(2 ** 21) }));
    await expect(unpack(large)).rejects.toThrow('REPRISE_APP_ARCHIVE_BYTES');
    await expect(unpack(large.subarray(0, 200))).rejects.toThrow();
    await expect(unpack('plain text')).rejects.toThrow('Unexpected end of data');
  });
});
