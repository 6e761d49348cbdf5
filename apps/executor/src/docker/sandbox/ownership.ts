import { constants, createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import tar from 'tar-stream';
import { OPEN_TO_ALL } from '../../staging/files';
import type { DockerContainer } from '../engine/container';

export const isRoot = (): boolean => process.getuid?.() === 0;

const isAccessible = (file: string, access: number): Promise<boolean> =>
  fs.access(file, access).then(
    () => true,
    () => false,
  );

/**
 * Lets an executor that is not root read and remove what a container wrote as another user. The engine
 * does the work: unpacking a folder's entry over it sets its mode, and it can copy any file out.
 */
export async function regainAccess(container: DockerContainer, purpose: 'read' | 'remove'): Promise<void> {
  if (isRoot()) return;
  // Only the job's own folders: an operator's volume is not the executor's to change.
  const binds =
    (await container.engine.unless([404], () => container.handle.inspect()))?.Mounts.filter(
      ({ Type, Source }) => Type === 'bind' && Source.includes(`/${container.name}/`),
    ) ?? [];
  for (const { Source: root, Destination: target, RW } of binds) {
    if (!RW || !(await fs.stat(root).catch(() => undefined))?.isDirectory()) continue;
    for (let level = ['.']; level.length > 0;) {
      const closed: string[] = [];
      for (const folder of level)
        if (!(await isAccessible(path.join(root, folder), constants.R_OK | constants.W_OK | constants.X_OK)))
          closed.push(folder);
      if (closed.length > 0) await openFolders(container, target, closed);

      const below: string[] = [];
      for (const folder of level) {
        for (const entry of await fs.readdir(path.join(root, folder), { withFileTypes: true })) {
          const inner = path.join(folder, entry.name);
          // A name that is not UTF-8, or a path that is too long, cannot be opened. Gathering reports it.
          if (!(await fs.lstat(path.join(root, inner)).catch(() => undefined))) continue;
          if (entry.isDirectory()) below.push(inner);
          else if (
            purpose === 'read' &&
            entry.isFile() &&
            !(await isAccessible(path.join(root, inner), constants.R_OK))
          ) {
            await copyOut(container, path.posix.join(target, inner), path.join(root, inner));
          }
        }
      }
      level = below;
    }
  }
}

/** @param folders Relative to the mount at `target`. */
async function openFolders(container: DockerContainer, target: string, folders: string[]): Promise<void> {
  // Docker leaves the folder that it unpacks into as it is. Podman does not follow an archive into another mount.
  const into = container.engine.isPodman ? target : '/';
  const archive = tar.pack();
  for (const folder of folders) {
    const name = path.posix.relative(into, path.posix.join(target, folder)) || '.';
    archive.entry({ name: `${name}/`, type: 'directory', mode: OPEN_TO_ALL });
  }
  archive.finalize();
  const bytes = await buffer(archive);
  await container.engine.call(() => container.handle.putArchive(bytes, { path: into }));
}

async function copyOut(container: DockerContainer, inside: string, host: string): Promise<void> {
  const copy = path.join(path.dirname(host), `.reprise-copy-${process.pid}`);
  const entries = tar.extract();
  const unpacked = pipeline(
    await container.engine.call(() => container.handle.getArchive({ path: inside })),
    entries,
  );
  const written = (async () => {
    for await (const entry of entries) {
      const mode = 0o600 | ((entry.header.mode ?? 0) & 0o111 ? 0o100 : 0);
      await pipeline(entry, createWriteStream(copy, { flags: 'wx', mode }));
    }
  })();
  await Promise.all([unpacked, written]);
  await fs.rename(copy, host);
}
