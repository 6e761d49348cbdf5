import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { InsightSubjects, ViewQueue } from '@reprise/contracts';
import { outlookFor, type QueueView } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Dispatcher } from '../placing/dispatcher';
import { ClusterState } from '../state/cluster-state';
import { GroupReservations } from '../state/group-reservations';

/** Tells a gateway what a queued container waits for. The gateway looks ahead, so that placing is not held up. */
@Controller()
export class OutlooksController {
  constructor(
    private readonly journal: Journal,
    private readonly cluster: ClusterState,
    private readonly dispatcher: Dispatcher,
    private readonly reservations: GroupReservations,
  ) {}

  @MessagePattern(InsightSubjects.viewQueue)
  async view(@Payload() { container, user, position, withOutlook }: ViewQueue): Promise<QueueView> {
    const { cluster } = this;
    const { byGroup, memberNeeds } = this.reservations;
    await this.journal.reach(position);
    return cluster.whenCurrent(() => ({
      heldBack: cluster.planner.heldBack(container, byGroup).find((each) => each.user === user),
      outlook: withOutlook
        ? outlookFor(container, {
            planner: cluster.planner,
            hosts: this.dispatcher.hosts(),
            containerOf: (uuid) => cluster.containerOf(uuid),
            groupNeedsOf: (uuid) => ({
              uuid,
              reservation: byGroup.get(uuid),
              memberNeeds: memberNeeds.get(uuid),
            }),
          })
        : undefined,
    }));
  }
}
