import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects, type Roster } from '@reprise/contracts';
import { isRefusal, type Offer } from '@reprise/domain';
import { Background, coalesced, Logger, messageOf, Settings } from '@reprise/platform';
import { Site } from '../site/site';

const HEARTBEATS_PER_LEASE = 6;
const LEAVE_MS = 2000;
/** Later than any that a scheduler sends. */
const NOTHING_EVER_AGAIN: Roster = { position: Infinity, entries: [] };

export interface Tenant {
  /** If this throws there is no heartbeat, so the scheduler stops placing here and the lease runs out. */
  offer(): Promise<Offer>;
  follow(roster: Roster): void;
}

/** This executor's side of its lease: the heartbeats, and the rosters that say what it holds. */
@Injectable()
export class Lease {
  /** The newest. Undefined until a scheduler has answered. */
  roster: Roster | undefined;
  /** Whether to leave running containers to finish, or to be taken over, when told to stop. */
  readonly drains: boolean;
  readonly heartbeatMs: number;
  private readonly returnSeconds: number;
  private tenant: Tenant | undefined;
  private leaving = false;
  private trouble: string | undefined = 'it has not joined yet';

  /** One at a time, so that the scheduler hears nothing older after it has heard that this one is leaving. */
  private readonly beat = coalesced(async (): Promise<void> => {
    const { executor } = this.site;
    try {
      const offer = await (this.tenant as Tenant).offer();
      const heartbeat = { executor, offer, returnSeconds: this.leaving ? this.returnSeconds : undefined };
      const subject = addressed(SchedulerSubjects.heartbeat, executor);
      this.hear(await this.bus.ask(subject, heartbeat, this.heartbeatMs * 2));
      this.trouble = undefined;
    } catch (error) {
      this.trouble = messageOf(error);
      if (isRefusal(error, 'forbidden')) this.hear(NOTHING_EVER_AGAIN);
      throw error;
    }
  });

  constructor(
    private readonly site: Site,
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.heartbeatMs = settings.leaseMs / HEARTBEATS_PER_LEASE;
    this.drains = settings.choice('REPRISE_EXECUTOR_ON_STOP', 'drain', 'cancel') === 'drain';
    this.returnSeconds = settings.number('REPRISE_RETURN_SECONDS', 300);
  }

  /** Waits for one try at joining, so that a stack that says that it is ready has its executor. */
  async start(tenant: Tenant): Promise<void> {
    this.tenant = tenant;
    await this.beat().catch(() => this.log.warn('The executor has not joined yet', { cause: this.trouble }));
    this.background.every('The heartbeat', this.heartbeatMs, this.beat);
  }

  /** Throws why the last heartbeat failed, if it did. */
  check(): void {
    if (this.trouble) throw new Error(this.trouble);
  }

  /** Rosters may come late or twice, so only the newest counts. */
  hear(roster: Roster): void {
    if (!this.tenant || roster.position < (this.roster?.position ?? -1)) return;
    this.roster = roster;
    this.tenant.follow(roster);
  }

  /** From now on it gets no new work, and what it holds waits for it to return. */
  async announceLeaving(): Promise<void> {
    this.leaving = true;
    await this.beat().catch(() =>
      this.log.warn('The scheduler has not heard of the stop', { cause: this.trouble }),
    );
  }

  /** Gives back whatever it still holds. Call it once the heartbeats have stopped. */
  async end(): Promise<void> {
    const { executor } = this.site;
    await this.bus
      .ask(addressed(SchedulerSubjects.leave, executor), { executor }, LEAVE_MS)
      .catch((error: unknown) => {
        if (!isRefusal(error, 'unavailable')) throw error;
      });
  }
}
