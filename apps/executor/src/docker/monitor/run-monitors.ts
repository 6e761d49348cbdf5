import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { WorkFolder } from '../../config/work-folder';
import type { Interference } from '../../runtime/sandbox';
import type { Staged } from '../../staging/staged';
import { StagingArea } from '../../staging/staging-area';
import type { UsageRecorder } from '../../usage/sample';
import type { DockerContainer } from '../engine/container';
import { Engine } from '../engine/engine';
import { CgroupFinder } from '../usage/cgroup-finder';
import { UsageSampler } from '../usage/usage-sampler';
import { engineDisks, type Disk } from './disks';
import { RunMonitor } from './run-monitor';

/** Makes each job's monitor, for the file systems that the job writes to, and the sampler of its use. */
@Injectable()
export class RunMonitors {
  private readonly disks: Disk[];
  private readonly cgroups = new CgroupFinder();

  constructor(
    private readonly staging: StagingArea,
    workFolder: WorkFolder,
    engine: Engine,
  ) {
    this.disks = [{ name: "The executor's disk", folder: workFolder.jobs }, ...engineDisks(engine)];
  }

  create(container: DockerContainer, { mounts }: Staged, interference: Interference): RunMonitor {
    const { ramJobs } = this.staging;
    const usesRam = mounts.some(({ Source }) => Source.startsWith(ramJobs + path.sep));
    const ram = usesRam ? [{ name: "The host's /dev/shm", folder: ramJobs }] : [];
    return new RunMonitor(container, [...this.disks, ...ram], interference);
  }

  sampler(container: DockerContainer, usage: UsageRecorder): UsageSampler {
    return new UsageSampler(container, this.cgroups, usage);
  }
}
