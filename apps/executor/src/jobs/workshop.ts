import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { ifMissing, Logger, Settings } from '@reprise/platform';
import { Engine } from '../engine/engine';
import { Labels, Sandbox } from '../engine/sandbox';
import { Concierge } from '../hosting/concierge';
import { Images } from '../images/images';
import { Stager } from '../mounts/stager';
import { regainAccess } from '../outputs/ownership';
import { Site } from '../site/site';
import { Reach } from '../reach/reach';

/** What every job on this executor works with, and the clearing up after them. */
@Injectable()
export class Workshop {
  readonly maxLogBytes: number;

  constructor(
    readonly site: Site,
    readonly engine: Engine,
    readonly images: Images,
    readonly stager: Stager,
    readonly reach: Reach,
    readonly concierge: Concierge,
    readonly bus: Bus,
    readonly log: Logger,
    settings: Settings,
  ) {
    this.maxLogBytes = settings.bytes('REPRISE_MAX_LOG_BYTES', 256 * 2 ** 20);
  }

  /** Removes a sandbox, its folders, and its network if it was the last in it. */
  async clear(name: string): Promise<void> {
    const sandbox = new Sandbox(this.engine, name);
    const removeFolders = (): Promise<unknown> =>
      Promise.all(
        [this.site.jobs, this.site.ramJobs].map((root) =>
          fs.rm(path.join(root, name), { recursive: true, force: true }),
        ),
      );
    if (process.getuid?.() !== 0) {
      await sandbox.kill();
      await regainAccess(this.engine, sandbox, false);
    }
    await sandbox.remove();
    await this.concierge.networks.leave(name);
    await removeFolders();
  }

  /** The names of this executor's sandboxes and job folders. Another executor's are never among them. */
  async inventory(): Promise<Set<string>> {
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
