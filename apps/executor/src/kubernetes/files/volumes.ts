import fs from 'node:fs/promises';
import path from 'node:path';
import { digestOf, isWithin, relativeTo } from '@reprise/domain';
import { JobFault } from '../../runtime/job-fault';
import { diskUsage } from '../../staging/files';
import type { Staged } from '../../staging/staged';
import { MOUNTS, SHARED } from '../helper/layout';
import type { Storage } from '../helper/pod-spec';

/** The one volume that holds every root which is a single file. */
const FILES = 'files';
const SHARED_MEMORY = '/dev/shm';

/** A staged file or folder that is in no other, and its copy in the pod. */
export interface Root {
  host: string;
  /** In the helper. */
  inPod: string;
  volume: string;
  inRam: boolean;
  writable: boolean;
}

/** Where a mount that is inside another is mounted. */
export interface MountPoint {
  target: string;
  host: string;
  root: Root;
}

/** How a job's staged files map to a pod's volumes. Names follow from paths, so a later process finds the same ones. */
export class Volumes {
  private constructor(
    readonly staged: Staged,
    /** By their paths on the host. */
    private readonly byHost: Map<string, Root>,
  ) {}

  /** @param folders The executor's work folder, and where in it mounts in RAM are staged. */
  static async of(staged: Staged, folders: { root: string; ram: string }): Promise<Volumes> {
    const sources = [...staged.mounts.map(({ Source }) => Source), staged.stdin].filter(
      (host): host is string => Boolean(host),
    );
    const writable = new Set(staged.mounts.filter(({ ReadOnly }) => !ReadOnly).map(({ Source }) => Source));
    const volumes = new Volumes(staged, new Map());
    for (const host of sources.sort((a, b) => a.length - b.length)) {
      if (volumes.rootOf(host)) continue;
      const name = `mount-${digestOf(path.relative(folders.root, host)).slice(0, 16)}`;
      const isFolder = await isFolderAt(host);
      volumes.byHost.set(host, {
        host,
        inPod: isFolder ? `${MOUNTS}/${name}` : `${MOUNTS}/${FILES}/${name}`,
        volume: isFolder ? name : FILES,
        inRam: isWithin(host, folders.ram),
        writable: writable.has(host),
      });
    }
    return volumes;
  }

  get roots(): Root[] {
    return [...this.byHost.values()];
  }

  rootOf(host: string): Root | undefined {
    for (let at = host; at !== path.dirname(at); at = path.dirname(at)) {
      const root = this.byHost.get(at);
      if (root) return root;
    }
    return undefined;
  }

  /** The helper's path for a staged file or folder. */
  inPod(host: string): string {
    const root = this.rootOf(host) as Root;
    return path.posix.join(root.inPod, relativeTo(host, root.host));
  }

  mountPoints(): MountPoint[] {
    const { layout } = this.staged;
    return [...layout.mountPoints.keys()].flatMap((target) => {
      const around = layout.locate(path.posix.dirname(target))?.host;
      const root = around === undefined ? undefined : this.rootOf(around);
      return around && root ? [{ target, host: path.join(around, path.posix.basename(target)), root }] : [];
    });
  }

  /** @param memory The job's, which is the size of each volume in RAM that has no capacity. */
  async storage(workingDir: string, memory: number): Promise<Storage> {
    const storage: Storage = { volumes: [], helperMounts: [], jobMounts: [], placeholders: [], ramBytes: 0 };
    const inRam = (bytes: number): object => ({ medium: 'Memory', sizeLimit: String(bytes) });
    for (const { volume: name, host, inRam: isInRam } of new Map(
      this.roots.map((root) => [root.volume, root]),
    ).values()) {
      const stagedBytes = isInRam ? await diskUsage(host) : 0;
      storage.ramBytes += stagedBytes;
      storage.volumes.push({ name, emptyDir: isInRam ? inRam(memory + stagedBytes) : {} });
      storage.helperMounts.push({ name, mountPath: `${MOUNTS}/${name}` });
    }

    // The container is created before the inputs arrive, and needs what it mounts, its mount points and its folder.
    const needed = [
      ...this.mountPoints().map(({ host }) => host),
      this.staged.layout.locate(workingDir)?.host,
    ];
    const addTmpfs = (mountPath: string, bytes: number): void => {
      const name = `ram-${storage.volumes.length}`;
      storage.volumes.push({ name, emptyDir: inRam(bytes) });
      storage.jobMounts.push({ name, mountPath });
    };
    for (const { Source: host, Target: mountPath, ReadOnly: readOnly, TmpfsOptions } of this.staged.mounts) {
      if (isWithin(mountPath, SHARED))
        throw new JobFault(`On Kubernetes, nothing can be mounted at ${SHARED}.`);
      if (TmpfsOptions) {
        addTmpfs(mountPath, TmpfsOptions.SizeBytes || memory);
        continue;
      }
      const { volume: name } = this.rootOf(host) as Root;
      const subPath = relativeTo(this.inPod(host), `${MOUNTS}/${name}`) || undefined;
      storage.jobMounts.push({ name, mountPath, subPath, readOnly });
      if (subPath) needed.push(host);
    }
    if (!storage.jobMounts.some(({ mountPath }) => mountPath === SHARED_MEMORY))
      addTmpfs(SHARED_MEMORY, memory);

    for (const host of new Set(needed)) {
      const stat = host === undefined ? undefined : await fs.stat(host).catch(() => undefined);
      if (host && stat) storage.placeholders.push(this.inPod(host) + (stat.isDirectory() ? '/' : ''));
    }
    return storage;
  }
}

const isFolderAt = async (host: string): Promise<boolean> => (await fs.stat(host)).isDirectory();
