import { Inject, Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects, type Roster } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { Background, coalesced, Logger, messageOf, Settings } from '@reprise/platform';
import { Identity } from '../config/identity';
import { RUNTIME, type Runtime } from '../runtime/runtime';

const HEARTBEATS_PER_LEASE = 6;
const LEAVE_MS = 2000;
/** The roster of an executor that was revoked. No roster from a scheduler can replace it. */
const REVOKED: Roster = { position: Infinity, entries: [] };

/** This executor's side of its lease: the heartbeats, and the rosters that list the locks that it holds. */
@Injectable()
export class Lease {
  /** The newest roster. Undefined until a scheduler has answered. */
  roster: Roster | undefined;
  private readonly heartbeatMs: number;
  private readonly returnSeconds: number;
  private onRoster: ((roster: Roster) => void) | undefined;
  private leaving = false;
  /** Why the last heartbeat failed. */
  private failure: string | undefined = 'it has not joined yet';

  /** Heartbeats go one at a time, so that an older one cannot arrive after the news that the executor is leaving. */
  private readonly heartbeat = coalesced(async (): Promise<void> => {
    const executor = this.identity.uuid;
    try {
      const offer = await this.runtime.offer();
      const heartbeat = { executor, offer, returnSeconds: this.leaving ? this.returnSeconds : undefined };
      const subject = addressed(SchedulerSubjects.heartbeat, executor);
      this.receive(await this.bus.ask(subject, heartbeat, this.heartbeatMs * 2));
      this.failure = undefined;
    } catch (error) {
      this.failure = messageOf(error);
      if (isRefusal(error, 'forbidden')) this.receive(REVOKED);
      throw error;
    }
  });

  constructor(
    @Inject(RUNTIME) private readonly runtime: Runtime,
    private readonly identity: Identity,
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.heartbeatMs = settings.leaseMs / HEARTBEATS_PER_LEASE;
    this.returnSeconds = settings.number('REPRISE_RETURN_SECONDS', 300);
  }

  /** Waits for the first heartbeat, so that a stack which says that it is ready has its executor. */
  async start(onRoster: (roster: Roster) => void): Promise<void> {
    this.onRoster = onRoster;
    await this.heartbeat().catch(() =>
      this.log.warn('The executor has not joined yet', { cause: this.failure }),
    );
    this.background.every('The heartbeat', this.heartbeatMs, this.heartbeat);
  }

  /** Throws why the last heartbeat failed, if it did. */
  check(): void {
    if (this.failure) throw new Error(this.failure);
  }

  /** Rosters may come late or twice, so only the newest counts. */
  receive(roster: Roster): void {
    if (!this.onRoster || roster.position < (this.roster?.position ?? -1)) return;
    this.roster = roster;
    this.onRoster(roster);
  }

  /** Asks the scheduler for no new work, and to keep this executor's locks until it returns. */
  async announceLeaving(): Promise<void> {
    this.leaving = true;
    await this.heartbeat().catch(() =>
      this.log.warn('The scheduler has not heard of the stop', { cause: this.failure }),
    );
  }

  /** Gives back every lock that the executor still holds. Call it once the heartbeats have stopped. */
  async end(): Promise<void> {
    const executor = this.identity.uuid;
    await this.bus
      .ask(addressed(SchedulerSubjects.leave, executor), { executor }, LEAVE_MS)
      .catch((error: unknown) => {
        if (!isRefusal(error, 'unavailable')) throw error;
      });
  }
}
