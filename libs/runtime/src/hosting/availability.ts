import type { Db, TopologyDescription } from 'mongodb';
import { unavailable } from '@reprise/domain';

/** Whether MongoDB has a primary, as the driver last saw. Without one, every operation would wait for its time-out. */
export class Availability {
  private writable = true;

  constructor(db: Db) {
    db.client.on(
      'topologyDescriptionChanged',
      ({ newDescription }: { newDescription: TopologyDescription }) => {
        this.writable = [...newDescription.servers.values()].some((server) => server.isWritable);
      },
    );
  }

  check(): void {
    if (!this.writable) throw unavailable('MongoDB has no primary that can be reached');
  }
}
