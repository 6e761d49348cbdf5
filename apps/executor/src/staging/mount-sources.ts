import fs from 'node:fs/promises';
import path from 'node:path';
import {
  digestOf,
  EMPTY_HASH,
  isWithin,
  joinPath,
  literalText,
  relativeTo,
  type LiteralMount,
  type ResolvedMount,
  type TmpMount,
} from '@reprise/domain';
import { baseNameOf, FileTree, relativePath } from '@reprise/manifests';
import { exists } from '../config/work-folder';
import type { Source } from '../outputs/layout';
import { JobFault } from '../runtime/job-fault';
import { copyOpen, makeOpenFolder, writeOpenFile } from './files';
import type { InputCache } from './input-cache';
import type { KeepMounts } from './keep-mounts';
import type { Staged, StagingRequest } from './staged';

/** Where one job's files go on the host. */
export interface JobFolders {
  disk: string;
  /** The parent of every job's folder in RAM. */
  ramRoot: string;
}

/** Makes the file or folder on the host that stands behind each kind of mount, for one job. */
export class MountSources {
  /** The files and folders that were made for this job alone. */
  readonly created = new Set<string>();
  private readonly trees = new Map<string, FileTree>([[EMPTY_HASH, new FileTree()]]);

  /** @param targets Of all the job's mounts. */
  constructor(
    private readonly request: StagingRequest,
    private readonly staged: Staged,
    private readonly targets: string[],
    private readonly folders: JobFolders,
    private readonly cache: InputCache,
    private readonly keep: KeepMounts,
  ) {}

  /** @param within The place in an outer mount to put the files, if they are not to be a mount of their own. */
  async provide(target: string, mount: ResolvedMount, within?: string): Promise<Source> {
    const host = within ?? path.join(this.folders.disk, 'mounts', digestOf(target).slice(0, 16));
    switch (mount.kind) {
      case 'tmp':
        return this.tmp(target, mount, host);
      case 'json':
      case 'text':
        await this.create(host, () => this.writeLiteral(mount, host));
        return { host, writable: within !== undefined };
      case 'collection':
        return this.collection(
          target,
          mount.portable_data_hash,
          relativePath(mount.path),
          mount.writable === true,
          host,
        );
      case 'git_tree':
        return this.collection(target, mount.portable_data_hash, mount.blob ?? '', false, host);
      case 'file':
        return this.fileInOtherMount(mount.path);
      case 'keep':
        return this.keepMount();
    }
  }

  private async tmp(
    target: string,
    { capacity, device_type: device }: TmpMount,
    onDisk: string,
  ): Promise<Source> {
    if (device === 'ram' && !this.isNeededOnHost(target)) {
      this.staged.mounts.push({
        Type: 'tmpfs',
        Source: '',
        Target: target,
        TmpfsOptions: { SizeBytes: capacity ?? 0, Mode: 0o1777 },
      });
      return { writable: true };
    }
    const host = device === 'ram' ? await this.pathInRam(path.basename(onDisk)) : onDisk;
    await this.create(host, () => makeOpenFolder(host));
    if (capacity) this.staged.quotas.push({ target, host, capacity, staged: 0 });
    return { host, writable: true };
  }

  /** The engine's own tmpfs is gone when the command ends, and the host cannot see into it. */
  private isNeededOnHost(target: string): boolean {
    const { output, mounts } = this.request.job.spec;
    const paths = [
      output?.path,
      ...Object.values(mounts).map((mount) => (mount.kind === 'file' ? mount.path : undefined)),
    ];
    return this.hasNested(target) || paths.some((inside) => inside !== undefined && isWithin(inside, target));
  }

  private async pathInRam(name: string): Promise<string> {
    const { ramRoot } = this.folders;
    if (!(await exists(path.dirname(ramRoot))))
      throw new Error('This host has no /dev/shm, so a tmp mount in RAM cannot hold output.');
    await fs.mkdir(ramRoot, { recursive: true, mode: 0o700 });
    return path.join(ramRoot, this.request.name, name);
  }

  private async writeLiteral(mount: LiteralMount, host: string): Promise<void> {
    const { inputs, job } = this.request;
    await writeOpenFile(
      host,
      mount.stored ? inputs.storedMount(job.container, mount.stored) : literalText(mount),
    );
  }

  /** Gives the part `inner` of a collection: in the input cache if nothing will change it, or else copied to `copy`. */
  private async collection(
    target: string,
    hash: string,
    inner: string,
    writable: boolean,
    copy: string,
  ): Promise<Source> {
    const { inputs, teardown, image } = this.request;
    const tree = this.trees.get(hash) ?? (await inputs.tree(hash));
    this.trees.set(hash, tree);
    const cached = await this.cache.acquire(hash, inner, tree.subtree(inner), inputs.blocks);
    teardown.defer(() => cached.release());
    const host = tree.kindOf(inner) === 'file' ? path.join(cached.folder, baseNameOf(inner)) : cached.folder;
    // Mount points for nested mounts and volumes must not be made in the cache, which other jobs share.
    const stored = writable || this.hasNested(target) ? undefined : { tree, path: inner };
    const lacksVolume = (await image)?.volumes.some(
      (volume) => isWithin(volume, target) && !tree.kindOf(joinPath(inner, relativeTo(volume, target))),
    );
    if (stored && !lacksVolume) return { host, stored };
    await this.create(copy, () => copyOpen(host, copy));
    return { host: copy, writable, stored };
  }

  private async fileInOtherMount(inside: string): Promise<Source> {
    const source = this.staged.layout.locate(inside);
    if (!source?.host) throw new JobFault(`${inside} is not in a mount that the executor can reach.`);
    if (this.request.adopting || (await exists(source.host))) return source;
    if (!source.writable) throw new JobFault(`${inside} is not in the mount at ${source.target}.`);
    await writeOpenFile(source.host, '');
    return source;
  }

  private async keepMount(): Promise<Source> {
    const { adopting, job, teardown, interference } = this.request;
    if (adopting) throw new Error('Its executor restarted, which ended its keep mount.');
    return { host: await this.keep.mount(job.token, teardown, (sentence) => interference.add(sentence)) };
  }

  private hasNested(target: string): boolean {
    return this.targets.some((other) => other !== target && isWithin(other, target));
  }

  private async create(host: string, write: () => Promise<void>): Promise<void> {
    this.created.add(host);
    if (!this.request.adopting) await write();
  }
}
