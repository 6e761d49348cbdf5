import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { ifMissing } from '@reprise/platform';

/** The image decides which user writes here. The executor's own folder keeps the host's users out. */
export const OPEN_TO_ALL = 0o777;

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

/** The bytes in the files under a folder, which a container may be changing. It follows no link. */
export async function diskUsage(folder: string): Promise<number> {
  let total = 0;
  const entries = await fs.readdir(folder, { withFileTypes: true }).catch(() => []);
  for (const entry of entries) {
    const inner = path.join(folder, entry.name);
    const stat = entry.isFile() ? await fs.lstat(inner).catch(() => undefined) : undefined;
    total += stat ? Math.min(stat.size, stat.blocks * 512) : entry.isDirectory() ? await diskUsage(inner) : 0;
  }
  return total;
}

export const exists = async (file: string): Promise<boolean> =>
  (await fs.lstat(file).catch(ifMissing)) !== undefined;
