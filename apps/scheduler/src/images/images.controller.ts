import { Controller, UseGuards } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import { Bus } from '@reprise/bus';
import {
  JobMessage,
  addressed,
  ExecutorSubjects,
  fromAny,
  SchedulerSubjects,
  SHARE_IMAGE_TIMEOUT_MS,
  type SharedImage,
} from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { ExecutorIdentityGuard } from '../admission/executor-identity.guard';
import { Locks } from '../jobs/locks';
import { Leases } from '../leases/leases';
import { ClusterState } from '../state/cluster-state';

/** Passes an image that is in no registry from an executor that has it to an executor that needs it. */
@Controller()
@UseGuards(ExecutorIdentityGuard)
export class ImagesController {
  constructor(
    private readonly locks: Locks,
    private readonly cluster: ClusterState,
    private readonly leases: Leases,
    private readonly tokens: Tokens,
    private readonly bus: Bus,
  ) {}

  /** The requesting executor is asked too, because under Slurm its engine is not the engine that runs the job. */
  @MessagePattern(fromAny(SchedulerSubjects.requestImage))
  async requestImage(@Payload() job: JobMessage): Promise<SharedImage | null> {
    const { uuid, spec } = await this.locks.verify(job);
    const wanted = { image: spec.image, token: this.tokens.containerToken(uuid, job.auth, 'upload') };
    let failure: Error | undefined;
    for (const executor of [...this.cluster.executors.keys()]) {
      if (!this.leases.isResponsive(executor)) continue;
      try {
        const shared = await this.bus.ask(
          addressed(ExecutorSubjects.shareImage, executor),
          wanted,
          SHARE_IMAGE_TIMEOUT_MS,
        );
        if (shared) return shared;
      } catch (error) {
        if (!isRefusal(error, 'unavailable')) failure = error as Error;
      }
    }
    if (failure) throw failure;
    return null;
  }
}
