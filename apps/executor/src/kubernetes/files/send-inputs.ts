import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import tar from 'tar-stream';
import { digestOf } from '@reprise/domain';
import { STAGED_TIME } from '../../staging/files';
import { quote, ScriptFailed } from '../api/remote-shell';
import type { Helper } from '../helper/helper';
import { MOUNTS, PRIVATE } from '../helper/layout';
import type { MountPoint, Root, Volumes } from './volumes';

/** The helper's file that holds a mount point's inode, by which it is found if the job renames a folder above it. */
export const inodeFileOf = ({ target }: MountPoint): string =>
  `${PRIVATE}/inode-${digestOf(target).slice(0, 16)}`;

/** Copies a job's staged files into its pod, with their modes and times, and `scripts` by their paths there. */
export async function sendInputs(
  helper: Helper,
  volumes: Volumes,
  scripts: Record<string, string>,
  signal: AbortSignal,
): Promise<void> {
  // A placeholder is mounted already, so it is filled and not replaced. A folder's time changes as it is filled.
  const script = [
    'receive | { tar -x -o --overwrite -C / || failed=1; cat >/dev/null; [ -z "$failed" ]; }',
    `find ${MOUNTS} -mindepth 1 -type d -exec touch -d @${STAGED_TIME.getTime() / 1000} {} +`,
    ...volumes
      .mountPoints()
      .map((point) => `stat -c %i ${quote(volumes.inPod(point.host))} >${inodeFileOf(point)}`),
  ].join('\n');
  try {
    await helper.use(
      (shell) => shell.run(script, { input: archiveOf(volumes.roots, scripts), output: buffer }),
      signal,
    );
  } catch (error) {
    if (!(error instanceof ScriptFailed)) throw error;
    throw new Error(`Its inputs could not be written on the node: ${error.message}`, { cause: error });
  }
}

function archiveOf(roots: Root[], scripts: Record<string, string>): AsyncIterable<Buffer> {
  const archive = tar.pack();
  const addWhole = (header: Partial<tar.Header> & { name: string }, content: Buffer): Promise<void> =>
    new Promise((resolve, reject) =>
      archive.entry(header, content, (error) => (error ? reject(error) : resolve())).on('error', reject),
    );

  async function add(host: string, inPod: string): Promise<void> {
    const stat = await fs.stat(host);
    const header = { name: inPod.slice(1), mode: stat.mode & 0o777, mtime: STAGED_TIME };
    if (!stat.isDirectory())
      return pipeline(createReadStream(host), archive.entry({ ...header, size: stat.size }));
    await addWhole({ ...header, type: 'directory' }, Buffer.alloc(0));
    for (const name of await fs.readdir(host)) await add(path.join(host, name), `${inPod}/${name}`);
  }

  async function addAll(): Promise<void> {
    for (const [file, text] of Object.entries(scripts))
      await addWhole({ name: file.slice(1), mode: 0o644 }, Buffer.from(text));
    for (const { host, inPod } of roots) await add(host, inPod);
  }

  // The reader gets the error. If it has not begun to read, the error must not go unhandled meanwhile.
  archive.on('error', () => undefined);
  addAll().then(
    () => archive.finalize(),
    (error: Error) => archive.destroy(error),
  );
  return archive as AsyncIterable<Buffer>;
}
