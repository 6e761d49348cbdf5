import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import { isWithin, type Hosting, type HostVolume } from '@reprise/domain';
import { HostPolicy } from '@reprise/limits';
import { ifMissing, Settings } from '@reprise/platform';
import { WorkFolder } from '../../config/work-folder';
import { makeOpenFolder } from '../../staging/files';
import { Engine } from '../engine/engine';

const realPath = (file: string): Promise<string | undefined> => fs.realpath(file).catch(ifMissing);

/** Grants host paths and privilege to an instance. Intake checks the same policy, but cannot follow this host's links. */
@Injectable()
export class HostAccess {
  private readonly policy: HostPolicy;
  private readonly root: string;
  private readonly workspaces: string;

  constructor(
    private readonly engine: Engine,
    workFolder: WorkFolder,
    settings: Settings,
  ) {
    this.policy = HostPolicy.from(settings);
    this.root = workFolder.root;
    this.workspaces = path.resolve(
      settings.optional('REPRISE_APP_WORKSPACES') ?? path.join(this.root, 'workspaces'),
    );
  }

  /** Throws for whatever this host's operator has not allowed. */
  async grant({ privileged, volumes, workspace, user }: Hosting): Promise<MountSettings[]> {
    const objection = privileged && this.policy.whyNotPrivileged(user.name);
    if (objection) throw new Error(`On this executor, ${objection}.`);
    const mounts = await Promise.all(volumes.map((volume) => this.volume(volume)));
    if (workspace === null) return mounts;
    const folder = path.join(this.workspaces, user.uuid);
    await fs.mkdir(this.workspaces, { recursive: true, mode: 0o700 });
    await makeOpenFolder(folder);
    return [...mounts, { Type: 'bind', Source: folder, Target: workspace }];
  }

  private async volume(volume: HostVolume): Promise<MountSettings> {
    const objection = this.policy.whyNotVolume(volume);
    if (objection) throw new Error(`On this executor, ${objection}.`);
    const source = await realPath(volume.source);
    if (source === undefined) throw new Error(`The host path ${volume.source} does not exist.`);
    if ((await this.realPolicy()).whyNotVolume({ ...volume, source }))
      throw new Error(`The host path ${volume.source} is a link to a place that is not allowed.`);

    const socket = this.engine.address.replace(/^unix:\/\//, '');
    for (const own of await Promise.all([socket, this.root, this.workspaces].map(realPath))) {
      if (own !== undefined && (isWithin(own, source) || isWithin(source, own)))
        throw new Error(
          `The host path ${volume.source} would show Docker's socket or the executor's own files.`,
        );
    }
    return { Type: 'bind', Source: source, Target: volume.target, ReadOnly: volume.readOnly };
  }

  /** The allowed folders may be links themselves. */
  private async realPolicy(): Promise<HostPolicy> {
    const paths = Array.from(
      this.policy.folders,
      async ([folder, writable]) => `${(await realPath(folder)) ?? folder}${writable ? '' : ':ro'}`,
    );
    return new HostPolicy(await Promise.all(paths), []);
  }
}
