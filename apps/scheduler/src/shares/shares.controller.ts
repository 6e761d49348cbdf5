import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ReadShares, ShareSubjects, type CurrentShares } from '@reprise/contracts';
import { totalCapacity } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { ClusterState } from '../state/cluster-state';

/** Keeps the reply well within a NATS message. */
const MAX_SHARES = 2000;

@Controller()
export class SharesController {
  constructor(
    private readonly journal: Journal,
    private readonly cluster: ClusterState,
  ) {}

  @MessagePattern(ShareSubjects.read)
  async read(@Payload() { user: only, position }: ReadShares): Promise<CurrentShares> {
    await this.journal.reach(position);
    const { cluster } = this;
    await cluster.catchUp();
    for (const user of only ? [only] : cluster.planner.use.users()) cluster.noteUser(user);
    return cluster.whenCurrent(() => {
      const { planner, executors } = cluster;
      const current = planner.sharesAt(
        Math.max(Date.now(), cluster.now),
        totalCapacity([...executors.values()]),
      );
      const shares = (only ? [only] : planner.use.users())
        .map((user) => ({ user, ...current.of(user), resources: planner.use.of(user).running }))
        .sort((a, b) => b.weighted - a.weighted);
      const { order, halfLifeSeconds } = planner.policy;
      const more = Math.max(shares.length - MAX_SHARES, 0);
      return { order, halfLifeSeconds, shares: shares.slice(0, MAX_SHARES), more };
    });
  }
}
