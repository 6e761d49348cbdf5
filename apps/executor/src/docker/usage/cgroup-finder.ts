import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { CgroupVersion } from '../../usage/cgroup-files';
import { Cgroup } from './cgroup';

/** Stands for the engine's id of a container, in the path of its cgroup. */
const ID = '{id}';

/** Where Docker and Podman put a container by default: with the cgroupfs driver, with systemd's, and rootless. */
function defaultLayouts(uid: number): string[] {
  const user = `user.slice/user-${uid}.slice/user@${uid}.service/user.slice`;
  return [
    `docker/${ID}`,
    `libpod_parent/libpod-${ID}`,
    `system.slice/docker-${ID}.scope`,
    `machine.slice/libpod-${ID}.scope`,
    `${user}/docker-${ID}.scope`,
    `${user}/libpod-${ID}.scope`,
  ];
}

/**
 * The layout that the text of `/proc/PID/cgroup` shows for the container `id`. crun puts the processes in a child
 * of the container's cgroup. A path that starts with `/..` is outside this process's cgroup namespace.
 */
export function layoutIn(listing: string, id: string): string | undefined {
  const groups = listing.split('\n').map((line) => /^\d+:[^:]*:\/(?!\.\.)(.*)$/.exec(line)?.[1] ?? '');
  const segments = groups.find((group) => group.includes(id))?.split('/');
  return segments
    ?.slice(0, segments.findIndex((segment) => segment.includes(id)) + 1)
    .join('/')
    .replace(id, ID);
}

/** Finds containers' cgroups by their ids alone, because a short job's process is gone before the engine names it. */
export class CgroupFinder {
  private readonly version: CgroupVersion;
  private layouts: string[];

  constructor(private readonly root = '/sys/fs/cgroup') {
    this.version = existsSync(path.join(root, 'cgroup.controllers')) ? 2 : 1;
    this.layouts = defaultLayouts(process.getuid?.() ?? 0);
  }

  /** Undefined if the container is not running, or if its cgroup is not in a known place. */
  find(id: string): Cgroup | undefined {
    for (const layout of this.layouts) {
      const cgroup = new Cgroup(this.root, this.version, layout.replace(ID, id));
      if (!cgroup.exists) continue;
      // An engine keeps to one layout.
      this.layouts = [layout];
      return cgroup;
    }
    return undefined;
  }

  /** Learns from a running container where its engine puts cgroups, as when it has a `cgroup-parent`. */
  async learn(id: string, pid: number): Promise<void> {
    const layout = layoutIn(await fs.readFile(`/proc/${pid}/cgroup`, 'utf8').catch(() => ''), id);
    if (layout && !this.layouts.includes(layout)) this.layouts.unshift(layout);
  }
}
