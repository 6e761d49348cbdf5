import fs from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import type { Hosting } from '@reprise/domain';
import { messageOf, Settings } from '@reprise/platform';
import type { SandboxContext } from '../../runtime/sandbox';
import type { Staged } from '../../staging/staged';
import { StagingArea } from '../../staging/staging-area';
import type { NetworkAccess } from '../network/job-networking';
import { ApplicationNetworks } from './application-networks';
import { unpackArchive } from './archives';
import { HostAccess } from './host-access';

/** Prepares what an application's instance gets and a job does not: a shared network, unpacked files and host paths. */
@Injectable()
export class InstanceSetup {
  private readonly maxArchiveBytes: number;

  constructor(
    private readonly networks: ApplicationNetworks,
    private readonly access: HostAccess,
    private readonly staging: StagingArea,
    settings: Settings,
  ) {
    this.maxArchiveBytes = settings.bytes('REPRISE_APP_ARCHIVE_BYTES', 8 * 2 ** 30);
  }

  /** Call this before the container is created. Gives all of the container's mounts, and its network. */
  async prepare(
    hosting: Hosting,
    { name, job, openOverlay }: SandboxContext,
    { layout, mounts }: Staged,
  ): Promise<{ mounts: MountSettings[]; access: NetworkAccess }> {
    const overlay = job.spread ? await openOverlay() : undefined;
    const onHost = (inside: string): string => layout.locate(inside)?.host as string;
    const granted = await this.access.grant(hosting);
    for (const file of hosting.encoded.map(onHost))
      await fs.writeFile(file, Buffer.from(await fs.readFile(file, 'utf8'), 'base64'));
    for (const { from, into } of hosting.archives) {
      await unpackArchive(onHost(from), onHost(into), this.maxArchiveBytes).catch((error: unknown) => {
        throw new Error(`The archive for ${into} cannot be unpacked: ${messageOf(error)}`, { cause: error });
      });
    }
    return {
      // In a network the engine writes the hosts file itself, with the container's real address.
      mounts: [...mounts.filter(({ Source }) => Source !== this.staging.hostsFile), ...granted],
      access: { network: overlay ?? (await this.networks.join(hosting.application, name)), environment: {} },
    };
  }

  /** For an adopted instance: keeps its application's network from being removed while the instance is in it. */
  async resume({ application }: Hosting, { name, job }: SandboxContext): Promise<void> {
    if (!job.spread) await this.networks.join(application, name);
  }
}
