import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import type { LogChunk, ReadLog } from '@reprise/contracts';
import { ifMissing, Logger, messageOf, Settings } from '@reprise/platform';
import { Engine } from '../engine/engine';
import { Gpus } from '../engine/gpus';
import { Labels, Sandbox } from '../engine/sandbox';
import { Concierge } from '../hosting/concierge';
import { ImageCache } from '../images/image-cache';
import { Images } from '../images/images';
import { engineDisks, type Disk } from '../interference/disks';
import { removeTree } from '../mounts/host-files';
import { InputCache } from '../mounts/input-cache';
import { Stager, type Staged } from '../mounts/stager';
import { outputLimits, type OutputLimits } from '../outputs/limits';
import { regainAccess } from '../outputs/ownership';
import { Site } from '../site/site';
import { Reach } from '../reach/reach';
import type { Run } from './run';

export const graceSecondsOf = (settings: Settings): number =>
  Math.ceil(settings.number('REPRISE_JOB_STOP_SECONDS', 10));

/** What every job on this executor works with, and the clearing up after them. */
@Injectable()
export class Workshop {
  readonly maxLogBytes: number;
  readonly outputLimits: OutputLimits;
  readonly maxProcesses: number;
  /** How long a job has between SIGTERM and SIGKILL. */
  readonly graceSeconds: number;
  private readonly disks: Disk[];
  /** The jobs that are under way, by the names of their sandboxes. */
  readonly runs = new Map<string, Run>();

  constructor(
    readonly site: Site,
    readonly engine: Engine,
    readonly images: Images,
    readonly gpus: Gpus,
    readonly stager: Stager,
    readonly reach: Reach,
    readonly concierge: Concierge,
    readonly bus: Bus,
    readonly log: Logger,
    private readonly inputCache: InputCache,
    private readonly imageCache: ImageCache,
    settings: Settings,
  ) {
    this.outputLimits = outputLimits(settings);
    this.maxProcesses = Math.floor(settings.number('REPRISE_MAX_PROCESSES', 8192, 8));
    this.graceSeconds = graceSecondsOf(settings);
    this.disks = [{ name: "The executor's disk", folder: site.jobs }, ...engineDisks(engine.info)];
    this.maxLogBytes = settings.bytes('REPRISE_MAX_LOG_BYTES', 256 * 2 ** 20);
  }

  /** The file systems that a job with these mounts writes to. */
  disksOf({ mounts }: Staged): Disk[] {
    const { ramJobs } = this.site;
    const usesRam = mounts.some(({ Source }) => Source.startsWith(`${ramJobs}/`));
    return [...this.disks, ...(usesRam ? [{ name: "The host's /dev/shm", folder: ramJobs }] : [])];
  }

  async readLog({ container, file, offset, waitMs }: ReadLog): Promise<LogChunk | null> {
    const run = [...this.runs.values()].findLast(({ about }) => about.container === container);
    return (await run?.jobLog?.read(file, offset, waitMs)) ?? null;
  }

  /** Removes what an earlier process, or an engine that was away, left behind, and trims the caches. */
  async sweep(): Promise<void> {
    for (const name of await this.inventory()) {
      if (this.runs.has(name)) continue;
      // What one job has left must not keep the rest from being cleared.
      await this.clear(name).catch((error: unknown) =>
        this.log.warn('A job could not be cleared up yet', { sandbox: name, cause: messageOf(error) }),
      );
    }
    await this.concierge.networks.sweep();
    await this.trim();
  }

  async trim(): Promise<void> {
    await Promise.all([this.inputCache.trim(), this.imageCache.trim()]);
  }

  /** Removes a sandbox, its folders, and its network if it was the last in it. */
  async clear(name: string): Promise<void> {
    const sandbox = new Sandbox(this.engine, name);
    const removeFolders = (): Promise<unknown> =>
      Promise.all([this.site.jobs, this.site.ramJobs].map((root) => removeTree(path.join(root, name))));
    if (process.getuid?.() !== 0) {
      await sandbox.kill();
      await regainAccess(this.engine, sandbox, false);
    }
    await sandbox.remove();
    await this.concierge.networks.leave(name);
    await removeFolders();
  }

  /** The names of this executor's sandboxes and job folders. Another executor's are never among them. */
  private async inventory(): Promise<Set<string>> {
    const filters = { label: [`${Labels.executor}=${this.site.uuid}`] };
    const sandboxes = await this.engine.call((docker) => docker.listContainers({ all: true, filters }));
    const folders = await Promise.all(
      [this.site.jobs, this.site.ramJobs].map((root) => fs.readdir(root).catch(ifMissing)),
    );
    return new Set([
      ...sandboxes.map(({ Names }) => (Names[0] ?? '').slice(1)),
      ...folders.flatMap((names) => names ?? []),
    ]);
  }
}
