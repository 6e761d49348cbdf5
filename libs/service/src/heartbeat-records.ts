import { Injectable } from '@nestjs/common';
import type { Collection } from 'mongodb';
import { Logger, messageOf, Settings } from '@reprise/platform';
import { Connections } from './connections';

const RECORDS_PER_LEASE = 4;

interface LastHeartbeat {
  /** The UUID of an executor, or of an outside dispatcher's token. */
  _id: string;
  heardAt: Date;
}

/**
 * When any scheduler last heard each executor. A partition inside NATS can hide an executor from one
 * scheduler while another hears it, so schedulers share this through MongoDB, and by MongoDB's clock.
 * Gateways record an outside dispatcher's calls here too.
 */
@Injectable()
export class HeartbeatRecords {
  /** The holders whose next heartbeats need no record, because a record was written a moment ago. */
  private readonly recentlyRecorded = new Set<string>();
  private readonly recordIntervalMs: number;

  constructor(
    private readonly connections: Connections,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.recordIntervalMs = settings.leaseMs / RECORDS_PER_LEASE;
  }

  /** Does not wait for the write. A later heartbeat makes up for a write that fails, or that a failover loses. */
  record(holder: string): void {
    if (this.recentlyRecorded.has(holder)) return;
    this.recentlyRecorded.add(holder);
    setTimeout(() => this.recentlyRecorded.delete(holder), this.recordIntervalMs).unref();
    this.write(holder).catch((error: unknown) =>
      this.log.debug('A heartbeat could not be recorded', { holder, cause: messageOf(error) }),
    );
  }

  async wasHeardWithin(holder: string, ms: number): Promise<boolean> {
    const isRecent = { $gt: ['$heardAt', { $subtract: ['$$NOW', ms] }] };
    return (await (await this.records()).findOne({ _id: holder, $expr: isRecent })) !== null;
  }

  private async write(holder: string): Promise<void> {
    const records = await this.records();
    await records.updateOne({ _id: holder }, { $currentDate: { heardAt: true } }, { upsert: true });
  }

  private async records(): Promise<Collection<LastHeartbeat>> {
    const { db } = await this.connections.storage();
    return db.collection<LastHeartbeat>('heartbeats', { writeConcern: { w: 1 } });
  }
}
