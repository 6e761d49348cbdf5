import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { createGunzip } from 'node:zlib';
import tar from 'tar-stream';
import yauzl from 'yauzl';
import { makeOpenFolder, writeOpenFile } from '../../staging/files';

type Entry = { name: string } & (
  | { type: 'directory' }
  | { type: 'file'; mode: number; content: AsyncIterable<Uint8Array> }
  | { type: 'symlink' | 'link'; target: string }
);

/** What a folder or a link counts as against the limit, so that empty entries cannot go on for ever. */
const ENTRY_BYTES = 4096;
const FILE_TYPE_BITS = 0o170000;
const SYMLINK_TYPE = 0o120000;

/**
 * Unpacks a tar, gzipped tar or zip file into a folder that holds no links. Symbolic links are made
 * last, after every folder, so that no entry can be written through one.
 */
export async function unpackArchive(archive: string, folder: string, maxBytes: number): Promise<void> {
  let bytes = 0;
  const count = (more: number): void => {
    if ((bytes += more) > maxBytes)
      throw new Error(`it holds more than the ${maxBytes} bytes that REPRISE_APP_ARCHIVE_BYTES allows`);
  };
  async function* counted(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of content) {
      count(chunk.length);
      yield chunk;
    }
  }
  const inside = (name: string): string => {
    if (name.split('/').includes('..')) throw new Error(`its entry ${JSON.stringify(name)} leads out of it`);
    return path.join(folder, name);
  };

  const symlinks = new Map<string, string>();
  for await (const entry of await entriesOf(archive)) {
    const file = inside(entry.name);
    count(ENTRY_BYTES);
    await makeOpenFolder(entry.type === 'directory' ? file : path.dirname(file));
    if (entry.type === 'file')
      await writeOpenFile(file, counted(entry.content), entry.mode & 0o111 ? 0o777 : 0o666);
    else if (entry.type === 'link') await fs.link(inside(entry.target), file);
    else if (entry.type === 'symlink') symlinks.set(file, entry.target);
  }
  for (const [file, target] of symlinks) await fs.symlink(target, file);
}

async function entriesOf(archive: string): Promise<AsyncIterable<Entry>> {
  const magic = (await buffer(createReadStream(archive, { end: 3 }))).toString('hex');
  return magic === '504b0304' || magic === '504b0506'
    ? zipEntries(archive)
    : tarEntries(archive, magic.startsWith('1f8b'));
}

async function* tarEntries(archive: string, gzipped: boolean): AsyncGenerator<Entry> {
  const entries = tar.extract();
  const source = createReadStream(archive);
  // A failure destroys `entries` with it, and so comes out of the loop.
  (gzipped ? pipeline(source, createGunzip(), entries) : pipeline(source, entries)).catch(() => undefined);
  for await (const content of entries) {
    const { name, type, mode = 0, linkname } = content.header;
    if (type === 'file' || type === 'contiguous-file')
      yield { name, type: 'file', mode, content: content as AsyncIterable<Uint8Array> };
    else if (type === 'directory') yield { name, type };
    else if (type === 'symlink' || type === 'link') yield { name, type, target: linkname ?? '' };
    content.resume();
  }
}

async function* zipEntries(archive: string): AsyncGenerator<Entry> {
  const open = promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open);
  const zip = await open(archive, { lazyEntries: true, autoClose: false });
  const read = promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip));
  const next = (): Promise<yauzl.Entry | undefined> =>
    new Promise((resolve, reject) => {
      zip.removeAllListeners().once('entry', resolve).once('end', resolve).on('error', reject).readEntry();
    });
  try {
    for (let entry = await next(); entry; entry = await next()) {
      const { fileName: name, externalFileAttributes, uncompressedSize } = entry;
      const mode = externalFileAttributes >>> 16;
      if (name.endsWith('/')) yield { name, type: 'directory' };
      else if ((mode & FILE_TYPE_BITS) === SYMLINK_TYPE && uncompressedSize <= ENTRY_BYTES)
        yield { name, type: 'symlink', target: String(await buffer(await read(entry))) };
      else yield { name, type: 'file', mode, content: await read(entry) };
    }
  } finally {
    zip.close();
  }
}
