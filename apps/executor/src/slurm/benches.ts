import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { ifMissing, recordedProcess, Settings } from '@reprise/platform';
import type { Engine } from '../engine/engine';
import { Site, workFolderOf } from '../site/site';

/**
 * The work folders on one node. A job has one to itself, and leaves its cache there for the next, so a
 * node has as many as it has ever run jobs at once.
 */
export class Benches {
  private readonly root: string;

  constructor(
    private readonly settings: Settings,
    private readonly engine: Engine,
    private readonly executor: string,
  ) {
    const given = settings.optional('REPRISE_SLURM_WORK_DIR') ?? path.join(workFolderOf(settings), 'nodes');
    // The folder may be one that the nodes share.
    this.root = path.join(given, os.hostname());
  }

  async takeFree(): Promise<Site> {
    for (let number = 0; ; number++) {
      const site = await this.take(path.join(this.root, String(number)));
      if (site) return site;
    }
  }

  /** Takes, one after another, those in which a job that was killed has left its work. */
  async *takeLittered(): AsyncGenerator<Site> {
    for (const name of (await fs.readdir(this.root).catch(ifMissing)) ?? []) {
      const folder = path.join(this.root, name);
      const left = await fs.readdir(path.join(folder, 'jobs')).catch(ifMissing);
      const site = left?.length ? await this.take(folder) : undefined;
      if (site) yield site;
    }
  }

  private async take(folder: string): Promise<Site | undefined> {
    const isTaken = async (): Promise<boolean> =>
      (await recordedProcess(path.join(folder, 'lock'))) !== undefined;
    if (await isTaken()) return undefined;
    const { env } = this.settings;
    const own = new Settings({
      ...env,
      REPRISE_WORK_DIR: folder,
      REPRISE_EXECUTOR_GPU_IDS: env.SLURM_JOB_GPUS,
    });
    return Site.open(own, this.engine, this.executor).catch(async (error: unknown) => {
      if (await isTaken()) return undefined;
      throw error;
    });
  }
}
