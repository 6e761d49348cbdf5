import fs from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { isLiteral, isPathTarget, isWithin, type ResolvedMount } from '@reprise/domain';
import { exists, WorkFolder } from '../config/work-folder';
import { inodeOf, Layout, type Source } from '../outputs/layout';
import { JobFault } from '../runtime/job-fault';
import { workingDirOf } from '../runtime/local-image';
import { diskUsage, makeOpenFolder, setStagedTime, writeOpenFile } from './files';
import { InputCache } from './input-cache';
import { KeepMounts } from './keep-mounts';
import { rethrowMountError } from './mount-errors';
import { loadMountPoints, saveMountPoints } from './mount-points';
import { MountSources } from './mount-sources';
import { repeatsOuterMount } from './repeats';
import type { Staged, StagingRequest } from './staged';
import { StagingArea } from './staging-area';

/** Puts a job's mounts on the host, and gives the binds that show them to its container. */
@Injectable()
export class Stager {
  constructor(
    private readonly workFolder: WorkFolder,
    private readonly area: StagingArea,
    private readonly cache: InputCache,
    private readonly keep: KeepMounts,
  ) {}

  stage(request: StagingRequest): Promise<Staged> {
    return this.stageAll(request).catch(rethrowMountError);
  }

  private async stageAll(request: StagingRequest): Promise<Staged> {
    const { name, job, inputs, adopting } = request;
    const secrets = job.spec.secrets === null ? {} : await inputs.secretMounts(job.container);
    const all = { ...job.spec.mounts, ...secrets };
    const targets = stagingOrder(all);
    const staged: Staged = { layout: new Layout(), mounts: [], quotas: [] };
    const folders = { disk: this.workFolder.jobFolder(name), ramRoot: this.area.ramJobs };
    const sources = new MountSources(request, staged, targets, folders, this.cache, this.keep);
    const tree = new MountTree(request, staged, sources, this.area.cache);

    for (const target of targets) await tree.mount(target, all[target] as ResolvedMount, target in secrets);
    if (!targets.some((target) => isWithin('/etc/hosts', target)))
      tree.bind('/etc/hosts', { host: this.area.hostsFile });
    for (const stream of ['stdin', 'stdout', 'stderr'] as const) {
      const mount = job.spec.mounts[stream];
      if (mount) staged[stream] = (await sources.provide(stream, mount)).host;
    }
    if (adopting) {
      staged.layout.mountPoints = await loadMountPoints(folders.disk);
      return staged;
    }

    const image = await request.image;
    for (const volume of image?.volumes ?? []) await tree.coverVolume(volume);
    if (image) await tree.makeWorkingDir(workingDirOf(job, image));
    for (const created of sources.created) await setStagedTime(created);
    await saveMountPoints(folders.disk, staged.layout.mountPoints);
    for (const quota of staged.quotas) quota.staged = await diskUsage(quota.host);
    return staged;
  }
}

/** Outer mounts come before inner ones. A `file` mount shows part of another mount, so those come last. */
function stagingOrder(mounts: Record<string, ResolvedMount>): string[] {
  const targets = Object.keys(mounts)
    .filter((target) => isPathTarget(target) && !repeatsOuterMount(mounts, target))
    .sort();
  const isFile = (target: string): boolean => mounts[target]?.kind === 'file';
  return [...targets.filter((target) => !isFile(target)), ...targets.filter(isFile)];
}

/** Nests one job's mounts in one another: makes their mount points, and lists their binds. */
class MountTree {
  constructor(
    private readonly request: StagingRequest,
    private readonly staged: Staged,
    private readonly sources: MountSources,
    private readonly cacheFolder: string,
  ) {}

  async mount(target: string, mount: ResolvedMount, secret: boolean): Promise<void> {
    const { layout } = this.staged;
    const outer = layout.locate(target);
    const withheld = secret || ('exclude_from_output' in mount && mount.exclude_from_output);
    // A mount point cannot be renamed or removed, so what is to be changed inside a writable mount is copied in.
    const { output } = this.request.job.spec;
    const inOutput = output !== null && isWithin(target, output.path);
    const changeable = mount.kind === 'collection' ? mount.writable : isLiteral(mount) && inOutput && !secret;
    const within = changeable && outer?.writable ? outer.host : undefined;

    const source = { ...(await this.sources.provide(target, mount, within)), withheld };
    layout.sources.set(target, source);
    if (within) return;
    if (outer?.host && !this.request.adopting) await this.makeMountPoint(target, outer.host, source.host);
    if (source.host) this.bind(target, source);
  }

  bind(target: string, { host = '', writable }: Source): void {
    this.staged.mounts.push({ Type: 'bind', Source: host, Target: target, ReadOnly: !writable });
  }

  /**
   * The engine puts an empty volume wherever the image declares one, unless something is mounted at exactly
   * that path. Inside a mount, the volume would hide inputs and take output away, so that part is mounted again.
   */
  async coverVolume(volume: string): Promise<void> {
    const source = this.staged.layout.locate(volume);
    if (!source?.host || source.target === volume) return;
    if (!(await exists(source.host))) {
      this.requireOutsideCache(volume, source.host);
      await makeOpenFolder(source.host);
    }
    this.bind(volume, source);
  }

  /** The engine would make the folder too, but then only root could write to it. */
  async makeWorkingDir(inside: string): Promise<void> {
    const { host, writable } = this.staged.layout.locate(inside) ?? {};
    if (host && writable && !(await exists(host))) await makeOpenFolder(host);
  }

  /** The executor makes each mount point, because it could not remove one that the engine had made as root. */
  private async makeMountPoint(target: string, point: string, source: string | undefined): Promise<void> {
    if (!(await exists(point))) this.requireOutsideCache(target, point);
    if (source === undefined || (await fs.stat(source)).isDirectory()) await makeOpenFolder(point);
    else if (!(await exists(point))) await writeOpenFile(point, '');
    this.staged.layout.mountPoints.set(target, inodeOf(await fs.lstat(point)));
  }

  /** A `file` mount can show a folder of the input cache, and what is made there would be in other jobs' inputs. */
  private requireOutsideCache(target: string, host: string): void {
    if (isWithin(host, this.cacheFolder))
      throw new JobFault(`Nothing can be mounted at ${target}: it is not in the read-only mount around it.`);
  }
}
