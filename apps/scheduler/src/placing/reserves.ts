import { Injectable } from '@nestjs/common';
import { crewOf, isActive, NO_RESOURCES, reservationOf, WatchedMap, type Resources } from '@reprise/domain';
import { Journal } from '@reprise/event-log';

/** The room that each running application needs now, which is less than its containers say once it has shrunk. */
@Injectable()
export class Reserves {
  readonly byGroup = new WatchedMap<Resources>();
  /** The same, member by member. */
  readonly crews = new WatchedMap<Resources[]>();

  constructor(private readonly journal: Journal) {}

  async refresh(applications: string[]): Promise<void> {
    for (const uuid of new Set(applications)) {
      const application = await this.journal.load('application', uuid);
      if (application && isActive(application)) this.crews.set(uuid, crewOf(application));
      else this.crews.delete(uuid);
      if (application && isActive(application)) this.byGroup.set(uuid, reservationOf(application));
      else if (application?.instances.some(({ state }) => state !== 'ended'))
        this.byGroup.set(uuid, NO_RESOURCES);
      else this.byGroup.delete(uuid);
    }
  }
}
