import fs from 'node:fs/promises';
import path from 'node:path';
import type { OnModuleDestroy } from '@nestjs/common';
import type { Settings } from '@reprise/platform';
import type { WorkFolder } from '../../config/work-folder';
import type { Engine } from '../engine/engine';
import { setStagedTime } from './files';
import { gpusOf, offerOf, type HostOffer } from './offer';

/** The host name of every job's container. It never varies, so that it cannot make one run differ from another. */
export const HOSTNAME = 'reprise';

const HOSTS = `127.0.0.1\tlocalhost ${HOSTNAME}\n::1\tlocalhost\n`;

/** The machine that the executor shares with its engine: what it offers, and where containers' files are on it. */
export class DockerHost implements OnModuleDestroy {
  /** The work folder's UUID, which labels what this executor makes on the engine. */
  readonly uuid: string;
  /** The input cache's folder. */
  readonly cache: string;
  /** Mounted at /etc/hosts in each job's container. */
  readonly hostsFile: string;
  /** For the `tmp` mounts in RAM that the executor must read, such as those that hold output. */
  readonly ramJobs: string;

  private constructor(
    readonly offer: HostOffer,
    /** The devices that containers may have. */
    readonly gpus: string[],
    { uuid, root }: WorkFolder,
  ) {
    this.uuid = uuid;
    this.cache = path.join(root, 'cache');
    this.hostsFile = path.join(root, 'hosts');
    this.ramJobs = path.join('/dev/shm', `reprise-${uuid}`);
  }

  static async open(settings: Settings, engine: Engine, workFolder: WorkFolder): Promise<DockerHost> {
    const host = new DockerHost(offerOf(settings, engine), gpusOf(settings), workFolder);
    await fs.mkdir(host.cache, { recursive: true });
    await fs.writeFile(host.hostsFile, HOSTS);
    await fs.chmod(host.hostsFile, 0o644);
    await setStagedTime(host.hostsFile);
    return host;
  }

  /** The folder stays if it has the files of a job that was left running. */
  async onModuleDestroy(): Promise<void> {
    await fs.rmdir(this.ramJobs).catch(() => undefined);
  }
}
