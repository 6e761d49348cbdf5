import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { ifMissing, recordedProcess, Settings } from '@reprise/platform';
import { WorkFolder, workFolderOf } from '../config/work-folder';

/**
 * The work folders on one node. A job has one folder to itself, and leaves its caches there for a later job.
 * So a node has as many folders as it has ever run jobs at once.
 */
export class NodeFolders {
  private readonly root: string;

  constructor(private readonly settings: Settings) {
    const given = settings.optional('REPRISE_SLURM_WORK_DIR') ?? path.join(workFolderOf(settings), 'nodes');
    // The given folder may be on a file system that the nodes share.
    this.root = path.join(given, os.hostname());
  }

  async takeFree(): Promise<WorkFolder> {
    for (let number = 0; ; number++) {
      const taken = await this.take(path.join(this.root, String(number)));
      if (taken) return taken;
    }
  }

  /** Takes, one after another, the folders in which a job that was killed has left its files. */
  async *takeAbandoned(): AsyncGenerator<WorkFolder> {
    for (const name of (await fs.readdir(this.root).catch(ifMissing)) ?? []) {
      const folder = path.join(this.root, name);
      const left = await fs.readdir(path.join(folder, 'jobs')).catch(ifMissing);
      const taken = left?.length ? await this.take(folder) : undefined;
      if (taken) yield taken;
    }
  }

  /** Undefined if another job has the folder. */
  private async take(folder: string): Promise<WorkFolder | undefined> {
    const isTaken = async (): Promise<boolean> =>
      (await recordedProcess(path.join(folder, 'lock'))) !== undefined;
    if (await isTaken()) return undefined;
    const settings = new Settings({ ...this.settings.env, REPRISE_WORK_DIR: folder });
    return WorkFolder.open(settings).catch(async (error: unknown) => {
      if (await isTaken()) return undefined;
      throw error;
    });
  }
}
