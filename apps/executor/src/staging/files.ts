import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { inParallel } from '@reprise/platform';

/** The mode of what a container may write, because its image may name any user. The work folder keeps the host's users out. */
export const OPEN_TO_ALL = 0o777;
/** The modification time of every staged input. It is after 1980, because zip files cannot hold earlier times. */
export const STAGED_TIME = new Date('2000-01-01T00:00:00Z');
const FILES_AT_ONCE = 8;

/** Like `mkdir -p`, and each folder that it makes can be written by any user. */
export async function makeOpenFolder(folder: string): Promise<void> {
  const first = await fs.mkdir(folder, { recursive: true });
  for (let made = folder; first !== undefined && made.length >= first.length; made = path.dirname(made))
    await fs.chmod(made, OPEN_TO_ALL);
}

export async function writeOpenFile(
  file: string,
  data: string | AsyncIterable<Uint8Array>,
  mode = 0o666,
): Promise<void> {
  await makeOpenFolder(path.dirname(file));
  await fs.writeFile(file, data);
  await fs.chmod(file, mode);
}

/** Copies a file or a folder that holds no links, sharing extents where the file system can. */
export async function copyOpen(from: string, to: string): Promise<void> {
  if ((await fs.stat(from)).isDirectory()) {
    await makeOpenFolder(to);
    for (const name of await fs.readdir(from)) await copyOpen(path.join(from, name), path.join(to, name));
    return;
  }
  await makeOpenFolder(path.dirname(to));
  await fs.copyFile(from, to, constants.COPYFILE_FICLONE);
  await fs.chmod(to, OPEN_TO_ALL);
}

/** Gives a staged file, or a folder and all that is in it, the modification time of every input. */
export async function setStagedTime(file: string): Promise<void> {
  if ((await fs.lstat(file)).isDirectory()) {
    const inner = await fs.readdir(file, { recursive: true });
    await inParallel(inner, FILES_AT_ONCE, (name) =>
      fs.lutimes(path.join(file, name), STAGED_TIME, STAGED_TIME),
    );
  }
  await fs.lutimes(file, STAGED_TIME, STAGED_TIME);
}

/** The bytes in the files under a folder, which a container may be changing. It follows no link. */
export async function diskUsage(folder: string): Promise<number> {
  const linked = new Set<number>();
  let total = 0;
  // Paths are bytes here, because a name need not be UTF-8.
  const folders = [Buffer.from(folder)];
  for (let current = folders.pop(); current; current = folders.pop()) {
    for (const name of await fs.readdir(current, { encoding: 'buffer' }).catch(() => [])) {
      const inner = Buffer.concat([current, Buffer.from('/'), name]);
      const stat = await fs.lstat(inner).catch(() => undefined);
      if (stat?.isDirectory()) folders.push(inner);
      if (!stat?.isFile() || linked.has(stat.ino)) continue;
      if (stat.nlink > 1) linked.add(stat.ino);
      total += Math.min(stat.size, stat.blocks * 512);
    }
  }
  return total;
}
