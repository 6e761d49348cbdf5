import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import type { JobMessage } from '@reprise/contracts';
import { ABILITIES, type Offer } from '@reprise/domain';
import { Background, Logger, Settings } from '@reprise/platform';
import { Identity } from '../config/identity';
import { DockerImageService } from '../docker/images/image-service';
import type { ActiveJob } from '../runtime/job-launcher';
import type { BatchRuntime } from '../runtime/runtime';
import { SlurmQueue } from './queue';
import { SubmittedJob } from './submitted-job';

const SURVEY_MS = 60_000;

/** Submits each job to Slurm. On its node, the job runs `job-main.ts`. */
@Injectable()
export class SlurmRuntime implements BatchRuntime, OnModuleInit {
  readonly hasQueue = true;
  readonly checks = { docker: (): Promise<void> => this.images.check() };

  constructor(
    readonly images: DockerImageService,
    private readonly queue: SlurmQueue,
    private readonly identity: Identity,
    private readonly bus: Bus,
    private readonly background: Background,
    private readonly log: Logger,
    private readonly settings: Settings,
  ) {}

  async onModuleInit(): Promise<void> {
    await this.queue.readCluster();
    this.background.every('Surveying Slurm', SURVEY_MS, async () => {
      await this.queue.readCluster();
      await this.images.trim();
    });
    this.background.keepRunning('Submitting to Slurm', (signal) => this.queue.follow(signal));
  }

  offer(): Promise<Offer> {
    const { capacity, partitions, nodes } = this.queue.cluster;
    const { settings } = this;
    return Promise.resolve({
      name: this.identity.name,
      capacity: {
        vcpus: settings.number('REPRISE_EXECUTOR_VCPUS', capacity.vcpus),
        ram: settings.bytes('REPRISE_EXECUTOR_RAM', capacity.ram),
        gpus: settings.number('REPRISE_EXECUTOR_GPUS', capacity.gpus),
      },
      partitions,
      abilities: [...ABILITIES],
      slurm: { nodes },
    });
  }

  launch(lock: JobMessage): ActiveJob {
    return new SubmittedJob(lock, this.queue, this.bus, this.log);
  }

  sweep(): Promise<void> {
    this.queue.lookForStrays();
    return Promise.resolve();
  }
}
