import { Injectable } from '@nestjs/common';
import { groupNeedsOf, WatchedMap, type Resources } from '@reprise/domain';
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
      const { reservation, memberNeeds } = application ? groupNeedsOf(application) : {};
      if (memberNeeds) this.memberNeeds.set(uuid, memberNeeds);
      else this.memberNeeds.delete(uuid);
      if (reservation) this.byGroup.set(uuid, reservation);
      else this.byGroup.delete(uuid);
    }
  }
}
