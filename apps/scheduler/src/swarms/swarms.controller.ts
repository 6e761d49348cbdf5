import { Controller, UseGuards } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import { Bus } from '@reprise/bus';
import {
  ApplicationMessage,
  JobMessage,
  addressed,
  ExecutorSubjects,
  fromAny,
  SchedulerSubjects,
} from '@reprise/contracts';
import { Journal } from '@reprise/event-log';
import { ExecutorIdentityGuard } from '../admission/executor-identity.guard';
import { Locks } from '../jobs/locks';
import { Leases } from '../leases/leases';
import { ClusterState } from '../state/cluster-state';

/** The networks of applications that run across a swarm. */
@Controller()
@UseGuards(ExecutorIdentityGuard)
export class SwarmsController {
  constructor(
    private readonly journal: Journal,
    private readonly locks: Locks,
    private readonly cluster: ClusterState,
    private readonly leases: Leases,
    private readonly tokens: Tokens,
    private readonly bus: Bus,
  ) {}

  /** If no manager responds, the reply still names the network, which an earlier instance may have created. */
  @MessagePattern(fromAny(SchedulerSubjects.openOverlay))
  async open(@Payload() job: JobMessage): Promise<string> {
    const application = (await this.locks.verify(job)).scheduling.group?.id ?? '';
    // Two stacks on one swarm may have the same application UUIDs. Their secret keys tell them apart.
    const name = `reprise-${application}-${this.tokens.digest('overlay').slice(-8)}`;
    const swarm = this.cluster.executors.get(job.executor)?.offer.swarm?.id;
    const manager = [...this.cluster.executors.values()].find(
      ({ uuid, offer, leaving }) =>
        offer.swarm?.manager && offer.swarm.id === swarm && !leaving && this.leases.isResponsive(uuid),
    );
    if (manager)
      await this.bus.ask(addressed(ExecutorSubjects.makeOverlay, manager.uuid), { application, name });
    return name;
  }

  @MessagePattern(fromAny(SchedulerSubjects.isRunning))
  async isRunning(@Payload() { application }: ApplicationMessage): Promise<boolean> {
    await this.journal.sync();
    const found = await this.journal.load('application', application);
    return found?.instances.some(({ state }) => state !== 'ended') ?? false;
  }
}
