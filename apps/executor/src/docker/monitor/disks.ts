import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import type { Engine } from '../engine/engine';
import type { FreeSpace } from './disk-history';

/** A file system that a job writes to. */
export interface Disk {
  /** What to call the file system at the start of a sentence. */
  name: string;
  /** Any folder on the file system. */
  folder: string;
}

/** The disk under containers' root file systems and volumes, as this process can reach it. */
export function engineDisks({ info: { DockerRootDir: root }, usesContainerd }: Engine): Disk[] {
  const visible = [root, ...(usesContainerd ? ['/var/lib/containerd'] : [])].filter((at) => existsSync(at));
  // An executor that is itself in a container has its own root on the engine's disk.
  const folders = visible.length === 0 && existsSync('/.dockerenv') ? ['/'] : visible;
  return folders.map((folder) => ({ name: "The container engine's disk", folder }));
}

/** Undefined if the file system cannot be read, or does not count its space. */
export async function freeSpace({ folder }: Disk): Promise<FreeSpace | undefined> {
  const stats = await fs.statfs(folder).catch(() => undefined);
  if (!stats?.blocks) return undefined;
  return {
    bytes: stats.bavail * stats.bsize,
    inodes: stats.files > 0 ? stats.ffree : Infinity,
    time: performance.now(),
  };
}
