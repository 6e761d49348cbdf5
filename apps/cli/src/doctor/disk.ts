import fs from 'node:fs/promises';
import path from 'node:path';
import { ifMissing, messageOf, randomText } from '@reprise/platform';
import { formatBytes } from '../terminal/format';
import { failed, ok, warning, type Finding } from './finding';

/** MongoDB does not build an index with less than 500 MB free. */
const LEAST = { bytes: 512 * 2 ** 20, inodes: 1000 };
const COMFORTABLE_BYTES = 5 * 2 ** 30;

export interface Folder {
  /** What to call it at the start of a sentence. */
  name: string;
  path: string;
  /** The option or the setting that moves it. */
  movedBy: string;
  /** A command that frees space there. */
  freedBy?: string;
}

export interface Space {
  bytes: number;
  inodes: number;
}

/** Whether this user can create the folder or write in it, and whether it has room. Leaves nothing there. */
export async function checkFolder(folder: Folder): Promise<Finding> {
  try {
    const existing = await nearestExisting(path.resolve(folder.path));
    const room = await checkSpace(folder, existing);
    if (room.status !== 'failed') await tryWriting(existing);
    return room;
  } catch (error) {
    return failed(
      `${folder.name}, ${folder.path}, cannot be written: ${messageOf(error)}`,
      `Make it a folder that this user may write to, or choose another with ${folder.movedBy}.`,
    );
  }
}

export async function checkSpace(folder: Folder, at = folder.path): Promise<Finding> {
  const { blocks, bavail, bsize, files, ffree } = await fs.statfs(at);
  if (blocks === 0)
    return ok(`${folder.name}, ${folder.path}, is on a file system that does not count its space.`);
  return judgeSpace(folder, { bytes: bavail * bsize, inodes: files > 0 ? ffree : Infinity });
}

export function judgeSpace(
  { name, path: where, movedBy, freedBy }: Folder,
  { bytes, inodes }: Space,
): Finding {
  const advice = `Free some space${freedBy ? `, as with "${freedBy}"` : ''}, or choose another disk with ${movedBy}.`;
  if (inodes < LEAST.inodes)
    return failed(`${name}, ${where}, has room for only ${inodes} more files.`, advice);
  const detail = `${name}, ${where}, has ${formatBytes(bytes)} free.`;
  if (bytes < LEAST.bytes) return failed(detail, advice);
  return bytes < COMFORTABLE_BYTES ? warning(detail, advice) : ok(detail);
}

async function nearestExisting(folder: string): Promise<string> {
  return (await fs.lstat(folder).catch(ifMissing)) ? folder : nearestExisting(path.dirname(folder));
}

async function tryWriting(folder: string): Promise<void> {
  const file = path.join(folder, `.reprise-doctor-${randomText(8)}`);
  const handle = await fs.open(file, 'wx', 0o600);
  try {
    await fs.rm(file);
    await handle.writeFile('probe');
    await handle.sync();
  } finally {
    await handle.close();
  }
}
