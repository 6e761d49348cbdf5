import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import type { Api } from '@reprise/client';
import type { Job } from '@reprise/contracts';
import {
  digestOf,
  EMPTY_HASH,
  isLiteral,
  isPathTarget,
  isWithin,
  joinPath,
  literalText,
  relativeTo,
  type LiteralMount,
  type ResolvedMount,
  type TmpMount,
} from '@reprise/domain';
import { baseNameOf, FileTree, relativePath } from '@reprise/manifests';
import { Settings, type Teardown } from '@reprise/platform';
import { workingDirOf, type LocalImage } from '../engine/sandbox';
import { Site } from '../site/site';
import { copyOpen, diskUsage, exists, makeOpenFolder, setStagedTime, writeOpenFile } from './host-files';
import { InputCache } from './input-cache';
import { JobFault, rethrowMountError } from './job-fault';
import { KeepMounts } from './keep-mounts';
import { Layout, type Source } from './layout';
import { inodeOf, loadMountPoints, saveMountPoints } from './mount-points';
import { repeatsOuterMount } from './repeats';

/** A `tmp` mount whose use is measured against its capacity. */
export interface Quota {
  target: string;
  host: string;
  capacity: number;
  /** What was staged into it, which does not count. */
  staged: number;
}

export interface Staged {
  layout: Layout;
  mounts: MountSettings[];
  quotas: Quota[];
  /** Files on the host that the process's streams come from and go to. */
  stdin?: string;
  stdout?: string;
  stderr?: string;
}

export interface StagingOrder {
  job: Job;
  api: Api;
  /** The job's own folder. */
  folder: string;
  /** Gets what has to be let go of when the job is over. */
  teardown: Teardown;
  /** The files are there already, and a container may be using them: only work out the layout. */
  adopting: boolean;
  /** The image, which is fetched while the inputs are. Undefined if that fails, and when adopting. */
  image: Promise<LocalImage | undefined>;
  /** Called with a sentence when a mount fails under the running container. */
  onFailure: (sentence: string) => void;
}

@Injectable()
export class Stager implements OnModuleInit {
  private readonly keep: KeepMounts;

  constructor(
    private readonly site: Site,
    private readonly cache: InputCache,
    settings: Settings,
  ) {
    this.keep = new KeepMounts(site, settings);
  }

  onModuleInit(): Promise<void> {
    return this.keep.prepare();
  }

  stage(order: StagingOrder): Promise<Staged> {
    return new Staging(order, this.site, this.cache, this.keep).run().catch(rethrowMountError);
  }
}

/** Puts one job's mounts on the host, outer ones first. */
class Staging {
  private readonly staged: Staged = { layout: new Layout(), mounts: [], quotas: [] };
  private readonly trees = new Map<string, FileTree>([[EMPTY_HASH, new FileTree()]]);
  private targets: string[] = [];
  /** The files and folders that were made for this job alone. */
  private readonly ownHosts = new Set<string>();

  constructor(
    private readonly order: StagingOrder,
    private readonly site: Site,
    private readonly cache: InputCache,
    private readonly keep: KeepMounts,
  ) {}

  async run(): Promise<Staged> {
    const { spec, container } = this.order.job;
    const secrets = spec.secrets === null ? {} : await this.order.api.secretMounts(container);
    const all = { ...spec.mounts, ...secrets };
    this.targets = Object.keys(all)
      .filter((target) => isPathTarget(target) && !repeatsOuterMount(all, target))
      .sort();
    // A `file` mount shows part of another, so it comes after all others.
    const isAlias = (target: string): boolean => all[target]?.kind === 'file';
    for (const target of [
      ...this.targets.filter((each) => !isAlias(each)),
      ...this.targets.filter(isAlias),
    ]) {
      await this.mount(target, all[target] as ResolvedMount, target in secrets);
    }
    if (!this.targets.some((target) => isWithin('/etc/hosts', target)))
      this.bind('/etc/hosts', { host: this.site.hostsFile });
    await this.streams();
    const image = await this.order.image;
    for (const volume of image?.volumes ?? []) await this.coverVolume(volume);
    if (image) await this.makeWorkingDir(workingDirOf(this.order.job, image));
    await this.write(async () => {
      for (const host of this.ownHosts) await setStagedTime(host);
      await saveMountPoints(this.order.folder, this.staged.layout.mountPoints);
    });
    if (this.order.adopting) this.staged.layout.mountPoints = await loadMountPoints(this.order.folder);
    for (const quota of this.order.adopting ? [] : this.staged.quotas)
      quota.staged = await diskUsage(quota.host);
    return this.staged;
  }

  private async mount(target: string, mount: ResolvedMount, secret: boolean): Promise<void> {
    const { layout } = this.staged;
    const outer = layout.locate(target);
    const withheld = secret || ('exclude_from_output' in mount && mount.exclude_from_output);
    // A mount point cannot be renamed or removed, so what is to be changed inside a writable mount is copied in.
    const { output } = this.order.job.spec;
    const inOutput = output !== null && isWithin(target, output.path);
    const changeable = mount.kind === 'collection' ? mount.writable : isLiteral(mount) && inOutput && !secret;
    const within = changeable && outer?.writable ? outer.host : undefined;

    const source = { ...(await this.provide(target, mount, within)), withheld };
    layout.sources.set(target, source);
    if (within) return;
    if (!source.host) return outer?.host ? this.makeMountPoint(target, outer.host) : undefined;
    if (outer?.host) await this.makeMountPoint(target, outer.host, source.host);
    this.bind(target, source);
  }

  /**
   * The engine puts an empty volume wherever the image declares one, unless something is mounted at exactly
   * that path. Inside a mount, the volume would hide inputs and take output away, so that part is mounted again.
   */
  private async coverVolume(volume: string): Promise<void> {
    const source = this.staged.layout.locate(volume);
    const host = source?.host;
    if (!host || source.target === volume) return;
    await this.write(async () => {
      if (await exists(host)) return;
      this.requireOwn(volume, host);
      await makeOpenFolder(host);
    });
    this.bind(volume, source);
  }

  /** The engine would make it too, but only root could then write to it. */
  private async makeWorkingDir(inside: string): Promise<void> {
    const { host, writable } = this.staged.layout.locate(inside) ?? {};
    if (host && writable && !(await exists(host))) await makeOpenFolder(host);
  }

  private async provide(target: string, mount: ResolvedMount, within: string | undefined): Promise<Source> {
    const host = within ?? path.join(this.order.folder, 'mounts', digestOf(target).slice(0, 16));
    switch (mount.kind) {
      case 'tmp':
        return this.tmp(target, mount, host);
      case 'json':
      case 'text':
        this.ownHosts.add(host);
        await this.write(() => this.literal(mount, host));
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
        return this.alias(mount.path);
      case 'keep':
        if (this.order.adopting) throw new Error('Its executor restarted, which ended its keep mount.');
        return {
          host: await this.keep.mount(this.order.job.token, this.order.teardown, this.order.onFailure),
        };
    }
  }

  private async tmp(
    target: string,
    { capacity, device_type: device }: TmpMount,
    disk: string,
  ): Promise<Source> {
    if (device === 'ram' && !this.isNeededOutside(target)) {
      this.staged.mounts.push({
        Type: 'tmpfs',
        Source: '',
        Target: target,
        TmpfsOptions: { SizeBytes: capacity ?? 0, Mode: 0o1777 },
      });
      return { writable: true };
    }
    const host = device === 'ram' ? await this.inRam(path.basename(disk)) : disk;
    this.ownHosts.add(host);
    await this.write(() => makeOpenFolder(host));
    if (capacity) this.staged.quotas.push({ target, host, capacity, staged: 0 });
    return { host, writable: true };
  }

  /** The engine's own tmpfs is gone when the process ends, and the host cannot see into it. */
  private isNeededOutside(target: string): boolean {
    const { output, mounts } = this.order.job.spec;
    const paths = [
      output?.path,
      ...Object.values(mounts).map((mount) => (mount.kind === 'file' ? mount.path : undefined)),
    ];
    return this.hasNested(target) || paths.some((inside) => inside !== undefined && isWithin(inside, target));
  }

  private async inRam(name: string): Promise<string> {
    if (!(await exists(path.dirname(this.site.ramJobs))))
      throw new Error('This host has no /dev/shm, so a tmp mount in RAM cannot hold output.');
    await fs.mkdir(this.site.ramJobs, { recursive: true, mode: 0o700 });
    return path.join(this.site.ramJobs, path.basename(this.order.folder), name);
  }

  private async literal(mount: LiteralMount, host: string): Promise<void> {
    const { api, job } = this.order;
    await writeOpenFile(
      host,
      mount.stored ? api.storedMount(job.container, mount.stored) : literalText(mount),
    );
  }

  private async collection(
    target: string,
    hash: string,
    inner: string,
    writable: boolean,
    copy: string,
  ): Promise<Source> {
    const tree = this.trees.get(hash) ?? (await this.order.api.tree(hash));
    this.trees.set(hash, tree);
    const cached = await this.cache.acquire(hash, inner, tree.subtree(inner), this.order.api.blocks);
    this.order.teardown.defer(() => cached.release());
    const host = tree.kindOf(inner) === 'file' ? path.join(cached.folder, baseNameOf(inner)) : cached.folder;
    // Mount points for nested mounts must not be made in the cache, which others share.
    const stored = writable || this.hasNested(target) ? undefined : { tree, path: inner };
    const lacksVolume = (await this.order.image)?.volumes.some(
      (volume) => isWithin(volume, target) && !tree.kindOf(joinPath(inner, relativeTo(volume, target))),
    );
    if (stored && !lacksVolume) return { host, stored };
    this.ownHosts.add(copy);
    await this.write(() => copyOpen(host, copy));
    return { host: copy, writable, stored };
  }

  private async alias(inside: string): Promise<Source> {
    const source = this.staged.layout.locate(inside);
    const host = source?.host;
    if (!host) throw new JobFault(`${inside} is not in a mount that the executor can reach.`);
    await this.write(async () => {
      if (await exists(host)) return;
      if (!source.writable) throw new JobFault(`${inside} is not in the mount at ${source.target}.`);
      await writeOpenFile(host, '');
    });
    return source;
  }

  private async streams(): Promise<void> {
    const { mounts } = this.order.job.spec;
    for (const stream of ['stdin', 'stdout', 'stderr'] as const) {
      const mount = mounts[stream];
      if (mount) this.staged[stream] = (await this.provide(stream, mount, undefined)).host;
    }
  }

  /** Made here and not by the engine, so that the executor can remove it. */
  private makeMountPoint(target: string, point: string, source?: string): Promise<void> {
    return this.write(async () => {
      if (!(await exists(point))) this.requireOwn(target, point);
      if (source === undefined || (await fs.stat(source)).isDirectory()) await makeOpenFolder(point);
      else if (!(await exists(point))) await writeOpenFile(point, '');
      this.staged.layout.mountPoints.set(target, inodeOf(await fs.lstat(point)));
    });
  }

  /** A `file` mount can show a folder of the input cache, and what is made there would be in other jobs' inputs. */
  private requireOwn(target: string, host: string): void {
    if (isWithin(host, this.site.cache))
      throw new JobFault(`Nothing can be mounted at ${target}: it is not in the read-only mount around it.`);
  }

  private bind(target: string, { host = '', writable }: Source): void {
    this.staged.mounts.push({ Type: 'bind', Source: host, Target: target, ReadOnly: !writable });
  }

  private hasNested(target: string): boolean {
    return this.targets.some((other) => other !== target && isWithin(other, target));
  }

  private async write(change: () => Promise<void>): Promise<void> {
    if (!this.order.adopting) await change();
  }
}
