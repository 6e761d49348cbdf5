import path from 'node:path';
import { innermost, joinPath, relativeTo } from '@reprise/domain';
import type { FileTree } from '@reprise/manifests';

/** What is at a mount's target. */
export interface Source {
  /** The file or folder on the host. Unset for what only the container can see, such as a tmpfs. */
  host?: string;
  /** Set for an unchanging part of a collection. Output can then refer to the collection's blocks. */
  stored?: { tree: FileTree; path: string };
  /** A secret, or excluded from output. */
  withheld?: boolean;
  writable?: boolean;
}

/** Tells one file or folder from all others on the host, whatever it is renamed to. */
export const inodeOf = ({ dev, ino }: { dev: number; ino: number }): string => `${dev}:${ino}`;

/** The container's view of its mounts. */
export class Layout {
  readonly sources = new Map<string, Source>();
  /**
   * For each mount inside another, the inode of the empty file or folder that it is mounted on. A container
   * can rename a folder that holds a mount point, and the mount then moves with it.
   */
  mountPoints = new Map<string, string>();

  /** What is at a path that has no symbolic link in it; undefined outside every mount. */
  locate(inside: string): (Source & { target: string }) | undefined {
    const target = innermost(inside, this.sources.keys());
    if (target === undefined) return undefined;
    const { host, stored, ...rest } = this.sources.get(target) as Source;
    const below = relativeTo(inside, target);
    return {
      ...rest,
      target,
      host: host && path.join(host, below),
      stored: stored && { tree: stored.tree, path: joinPath(stored.path, below) },
    };
  }

  hasMountsBelow(inside: string): boolean {
    const prefix = inside === '/' ? '/' : `${inside}/`;
    for (const target of this.sources.keys()) if (target.startsWith(prefix)) return true;
    return false;
  }
}
