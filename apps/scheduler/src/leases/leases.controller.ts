import { Controller, UseGuards } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { EVERY_COPY } from '@reprise/bus';
import { fromAny, ExecutorMessage, Heartbeat, SchedulerSubjects, type Roster } from '@reprise/contracts';
import { Journal } from '@reprise/event-log';
import { ExecutorIdentityGuard } from '../admission/executor-identity.guard';
import { ClusterState } from '../state/cluster-state';
import { Leases } from './leases';

@Controller()
@UseGuards(ExecutorIdentityGuard)
export class LeasesController {
  constructor(
    private readonly leases: Leases,
    private readonly cluster: ClusterState,
    private readonly journal: Journal,
  ) {}

  /** The reply is the whole roster, which replaces any roster message that NATS dropped. */
  @MessagePattern(fromAny(SchedulerSubjects.heartbeat), EVERY_COPY)
  async heartbeat(@Payload() { executor, offer, returnSeconds }: Heartbeat): Promise<Roster> {
    await this.leases.renew(executor, offer, returnSeconds);
    await this.journal.sync();
    await this.cluster.catchUp();
    return this.cluster.rosterOf(executor);
  }

  @MessagePattern(fromAny(SchedulerSubjects.leave))
  async leave(@Payload() { executor }: ExecutorMessage): Promise<null> {
    await this.leases.end(executor, `The executor ${executor} was stopped.`);
    return null;
  }
}
