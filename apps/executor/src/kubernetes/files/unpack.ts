import { createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import tar from 'tar-stream';
import { describeLimit } from '@reprise/domain';
import type { OutputLimits } from '../../outputs/limits';
import { JobFault } from '../../runtime/job-fault';

/** Output is not allowed to take the last of the executor's disk, which other jobs need for their logs. */
const RESERVED_BYTES = 128 * 2 ** 20;
const CHECK_EVERY_BYTES = 8 * 2 ** 20;

/** Paths in the archive, relative to its top entry, with `''` for that entry itself. */
export interface Unpacked {
  links: { entry: string; destination: string }[];
  /** FIFOs and devices. Nothing is made for them. */
  special: string[];
}

/** A name need not be UTF-8, so names are handled as Latin-1, which has one character for each byte. */
const bytesOf = (name: string): Buffer => Buffer.from(name, 'latin1');
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/**
 * Unpacks an archive that comes from a pod, and is not trusted. Its top entry must be named `top`, and goes to
 * `destination`, where nothing may be yet. An entry is only ever made in a folder that this call has made, and never
 * in the place of another, so no link is followed and nothing is written outside `destination`.
 *
 * @param used What earlier archives of the same job have taken of the limits. This call adds to it.
 */
export async function unpack(
  archive: AsyncIterable<Buffer>,
  { top, destination }: { top: string; destination: string },
  limits: OutputLimits,
  used: Record<keyof OutputLimits, number>,
): Promise<Unpacked> {
  const unpacked: Unpacked = { links: [], special: [] };
  const folders = new Set<string>();
  const hostOf = (entry: string): Buffer => bytesOf(asBytes(destination) + entry);
  const shown = (entry: string): string => bytesOf(entry.slice(1)).toString();

  function count(what: keyof OutputLimits, amount: number): void {
    if ((used[what] += amount) > limits[what].most)
      throw new JobFault(`The output has more than ${describeLimit(limits[what])}.`);
  }

  /** Gives `''` for the top entry, and for any other a path that starts with a slash. */
  function check(name: string): string {
    const path = name.replace(/\/$/, '');
    if (path === asBytes(top)) return '';
    const entry = path.startsWith(`${asBytes(top)}/`) ? path.slice(asBytes(top).length) : '';
    const [, folder, base = ''] = /^(.*)\/([^/]+)$/s.exec(entry) ?? [];
    if (folder === undefined || !folders.has(folder) || base === '.' || base === '..')
      throw new Error(
        `Its pod sent an entry that is outside its output: ${JSON.stringify(name.slice(0, 200))}.`,
      );
    return entry;
  }

  async function add(header: tar.Header, content: AsyncIterable<unknown>): Promise<void> {
    const { name, type, size = 0, mode = 0, linkname } = header;
    const entry = check(name);
    if (entry !== '') count('entries', 1);
    if (type === 'file') {
      count('bytes', size);
      // The umask must not take away the only bit that makes the file executable.
      const options = { flags: 'wx', mode: mode & 0o111 ? 0o700 : 0o600 };
      return pipeline(content, createWriteStream(hostOf(entry), options));
    }
    if (type === 'directory') {
      await fs.mkdir(hostOf(entry));
      folders.add(entry);
    } else if (type === 'symlink') {
      await fs.symlink(bytesOf(linkname ?? ''), hostOf(entry));
      unpacked.links.push({ entry: shown(entry), destination: bytesOf(linkname ?? '').toString() });
    } else if (type === 'link') await fs.link(hostOf(check(linkname ?? '')), hostOf(entry));
    else unpacked.special.push(shown(entry));
    for await (const _ of content);
  }

  // The library documents this option, and its types lack it.
  const entries = tar.extract({ filenameEncoding: 'latin1' } as object);
  const feeding = pipeline(whileThereIsRoom(archive, dirname(destination)), entries);
  // The loop below gets the same error.
  feeding.catch(() => undefined);
  for await (const entry of entries) await add(entry.header, entry);
  await feeding;
  return unpacked;
}

async function* whileThereIsRoom(chunks: AsyncIterable<Buffer>, folder: string): AsyncGenerator<Buffer> {
  let unchecked = 0;
  for await (const chunk of chunks) {
    if ((unchecked += chunk.length) >= CHECK_EVERY_BYTES) {
      unchecked = 0;
      const { bavail, bsize } = await fs.statfs(folder);
      if (bavail * bsize < RESERVED_BYTES) throw new Error("The executor's disk has no room for its output.");
    }
    yield chunk;
  }
}
