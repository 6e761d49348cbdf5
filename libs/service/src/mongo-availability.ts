import { MongoStalePrimaryError, type Db, type TopologyDescription } from 'mongodb';
import { unavailable } from '@reprise/domain';

/** Much longer than an election takes. */
const STALE_MS = 60_000;

/** Whether MongoDB has a primary, as the driver last saw. Without a primary, every operation would wait for its time-out. */
export class MongoAvailability {
  private writable = true;
  /** Since when the driver has ignored a primary, because the driver knows of a later election. */
  private staleSince: number | undefined;

  constructor(db: Db) {
    db.client.on(
      'topologyDescriptionChanged',
      ({ newDescription }: { newDescription: TopologyDescription }) => {
        const servers = [...newDescription.servers.values()];
        this.writable = servers.some((server) => server.isWritable);
        const isStale =
          !this.writable && servers.some(({ error }) => error instanceof MongoStalePrimaryError);
        this.staleSince = isStale ? (this.staleSince ?? performance.now()) : undefined;
      },
    );
  }

  check(): void {
    if (!this.writable) throw unavailable('MongoDB has no primary that can be reached');
  }

  /** A replica set that is made anew counts its elections from the start, and a running driver never accepts it. */
  checkDriver(): void {
    if (this.staleSince !== undefined && performance.now() - this.staleSince > STALE_MS)
      throw new Error("MongoDB's replica set has been made anew since this process started. Restart it");
  }
}
