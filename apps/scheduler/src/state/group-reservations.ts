import { Injectable } from '@nestjs/common';
import {
  memberNeedsOf,
  isActive,
  NO_RESOURCES,
  reservationOf,
  WatchedMap,
  type Resources,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';

/**
 * The resources that each running application needs now. Once it has shrunk, that is less than its
 * containers' `reserve`.
 */
@Injectable()
export class GroupReservations {
  readonly byGroup = new WatchedMap<Resources>();
  /** The needs of each essential instance. */
  readonly memberNeeds = new WatchedMap<Resources[]>();

  constructor(private readonly journal: Journal) {}

  async refresh(applications: string[]): Promise<void> {
    for (const uuid of new Set(applications)) {
      const application = await this.journal.load('application', uuid);
      if (application && isActive(application)) this.memberNeeds.set(uuid, memberNeedsOf(application));
      else this.memberNeeds.delete(uuid);
      if (application && isActive(application)) this.byGroup.set(uuid, reservationOf(application));
      else if (application?.instances.some(({ state }) => state !== 'ended'))
        this.byGroup.set(uuid, NO_RESOURCES);
      else this.byGroup.delete(uuid);
    }
  }
}
