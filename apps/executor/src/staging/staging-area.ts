import fs from 'node:fs/promises';
import path from 'node:path';
import type { OnModuleDestroy } from '@nestjs/common';
import type { WorkFolder } from '../config/work-folder';
import { setStagedTime } from './files';

/** The host name of every job's container. It never varies, so that it cannot make one run differ from another. */
export const HOSTNAME = 'reprise';

const HOSTS = `127.0.0.1\tlocalhost ${HOSTNAME}\n::1\tlocalhost\n`;

/** Where jobs' files are staged on the executor's host, besides each job's own folder. */
export class StagingArea implements OnModuleDestroy {
  /** The input cache's folder. */
  readonly cache: string;
  /** Mounted at /etc/hosts in each job's container. */
  readonly hostsFile: string;

  private constructor(
    root: string,
    /** For the `tmp` mounts in RAM that the executor must read, such as those that hold output. */
    readonly ramJobs: string,
    /** Lists the host's paths that running containers have mounted, those of an earlier process included. */
    readonly mountedPaths: () => Promise<string[]>,
  ) {
    this.cache = path.join(root, 'cache');
    this.hostsFile = path.join(root, 'hosts');
  }

  static async open(
    { root }: WorkFolder,
    ramJobs: string,
    mountedPaths: () => Promise<string[]>,
  ): Promise<StagingArea> {
    const area = new StagingArea(root, ramJobs, mountedPaths);
    await fs.mkdir(area.cache, { recursive: true });
    await fs.writeFile(area.hostsFile, HOSTS);
    await fs.chmod(area.hostsFile, 0o644);
    await setStagedTime(area.hostsFile);
    return area;
  }

  /** The folder stays if it has the files of a job that was left running. */
  async onModuleDestroy(): Promise<void> {
    await fs.rmdir(this.ramJobs).catch(() => undefined);
  }
}
