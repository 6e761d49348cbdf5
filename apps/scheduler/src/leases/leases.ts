import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { Decider } from '@reprise/decisions';
import { announceLeaving, join, Keys, kindOf, lose, revoke, type Offer } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Background, Logger, Settings } from '@reprise/platform';
import { isPermanent } from '@reprise/set-aside';
import { ClusterState } from '../state/cluster-state';
import { HeartbeatRecords } from '@reprise/service';

/**
 * An executor keeps its containers for as long as its heartbeats are heard. An outside dispatcher has no heartbeat,
 * so each of its calls about containers counts as one.
 */
@Injectable()
export class Leases implements OnApplicationBootstrap {
  private readonly leaseMs: number;
  private readonly dispatcherLeaseMs: number;
  private readonly heardAt = new Map<string, number>();
  /** Silence counts only from this time, because this scheduler could receive no heartbeat before it. */
  private listeningSince = performance.now();
  private checkedAt = performance.now();

  constructor(
    private readonly background: Background,
    private readonly decider: Decider,
    private readonly cluster: ClusterState,
    private readonly bus: Bus,
    private readonly heartbeats: HeartbeatRecords,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.leaseMs = settings.leaseMs;
    this.dispatcherLeaseMs = Math.max(
      this.leaseMs,
      settings.number('REPRISE_DISPATCHER_LEASE_SECONDS', 600, 1) * 1000,
    );
  }

  onApplicationBootstrap(): void {
    this.background.every('Checking leases', this.leaseMs / 10, () => this.expire());
  }

  /** An executor that has missed several heartbeats keeps its work, but gets no more. */
  isResponsive(executor: string): boolean {
    return this.silenceOf(executor) < this.leaseMs / 2;
  }

  silent(): string[] {
    return [...this.cluster.executors.keys()].filter((executor) => !this.isResponsive(executor));
  }

  async renew(executor: string, offer: Offer, returnSeconds: number | undefined): Promise<void> {
    if (!this.isResponsive(executor)) this.cluster.revision++;
    this.heardAt.set(executor, performance.now());
    this.heartbeats.record(executor);
    await this.decider.act(async (transaction) => {
      const known = await transaction.load('executor', executor);
      const decision =
        returnSeconds === undefined ? join(known, offer) : announceLeaving(known, returnSeconds);
      transaction.record('executor', executor, decision);
    });
  }

  async end(executor: string, reason: string): Promise<void> {
    const endLease = (): Promise<void> =>
      this.decider.act((transaction) => this.takeBack(transaction, executor, reason));
    await endLease().catch(async (error: unknown) => {
      if (!isPermanent(error)) throw error;
      // One container that cannot be taken back must not keep the others with a lost executor.
      const held = this.cluster.heldBy(executor).map(({ uuid }) => uuid);
      const failed = await this.cluster.setAside.attemptAll(held, (some) =>
        this.decider.act((transaction) => this.revokeAll(transaction, some, executor, reason)),
      );
      for (const uuid of failed) this.cluster.exclude(uuid);
      await endLease();
    });
    this.heardAt.delete(executor);
  }

  /** Takes back a container that still has its lock because it was set aside when its executor's lease ended. */
  async takeBackIfOrphaned(uuid: string): Promise<void> {
    if (this.cluster.isExcluded(uuid) || kindOf(uuid) !== 'container') return;
    const done = await this.cluster.setAside.attempt(uuid, () =>
      this.decider.act(async (transaction) => {
        const holder = (await transaction.load('container', uuid))?.lock?.holder;
        const executor = await transaction.load('executor', holder);
        if (executor && !executor.present)
          await this.revokeAll(transaction, [uuid], executor.uuid, `The executor ${holder} has left.`);
      }),
    );
    if (!done) this.cluster.exclude(uuid);
  }

  /** Takes back an executor's containers. From this commit on, the executor's reports about them are refused. */
  async takeBack(transaction: Transaction, executor: string, reason: string): Promise<void> {
    await this.cluster.catchUp();
    transaction.guard(Keys.placements, this.cluster.position);
    transaction.record('executor', executor, lose(await transaction.load('executor', executor), reason));
    const held = this.cluster.heldBy(executor).map(({ uuid }) => uuid);
    await this.revokeAll(
      transaction,
      held.filter((uuid) => !this.cluster.isExcluded(uuid)),
      executor,
      reason,
    );
  }

  private async revokeAll(
    transaction: Transaction,
    uuids: string[],
    executor: string,
    reason: string,
  ): Promise<void> {
    for (const uuid of uuids) {
      const container = await transaction.load('container', uuid);
      if (container) transaction.record('container', uuid, revoke(container, executor, reason));
    }
  }

  private silenceOf(executor: string): number {
    return performance.now() - Math.max(this.heardAt.get(executor) ?? 0, this.listeningSince);
  }

  private async expire(): Promise<void> {
    const mayHaveMissedHeartbeats =
      !(await this.bus.isReachable()) || performance.now() - this.checkedAt > this.leaseMs / 2;
    this.checkedAt = performance.now();
    if (mayHaveMissedHeartbeats) {
      this.listeningSince = this.checkedAt;
      this.cluster.revision++;
    }
    for (const { uuid, leaving } of [...this.cluster.executors.values()])
      await this.endIfSilent('executor', uuid, Math.max(this.leaseMs, (leaving?.returnSeconds ?? 0) * 1000));
    for (const token of this.followDispatchers())
      await this.endIfSilent('dispatcher', token, this.dispatcherLeaseMs);
  }

  /** The tokens that hold locks. A token's lease starts when this scheduler first sees it among them. */
  private followDispatchers(): string[] {
    const isToken = (uuid: string): boolean => kindOf(uuid) === 'token';
    const tokens = this.cluster.holders().filter(isToken);
    for (const token of [...this.heardAt.keys()].filter(isToken))
      if (!tokens.includes(token)) this.heardAt.delete(token);
    for (const token of tokens) if (!this.heardAt.has(token)) this.heardAt.set(token, performance.now());
    return tokens;
  }

  private async endIfSilent(
    role: 'executor' | 'dispatcher',
    holder: string,
    allowedMs: number,
  ): Promise<void> {
    if (this.silenceOf(holder) < allowedMs) return;
    if (await this.heartbeats.wasHeardWithin(holder, allowedMs)) return;
    // The query may have waited for MongoDB, and a heartbeat may have come meanwhile.
    if (this.silenceOf(holder) < allowedMs) return;
    if (!this.cluster.setAside.has(holder))
      this.log.warn(`${role === 'executor' ? 'An executor' : 'An outside dispatcher'} has lost its lease`, {
        [role]: holder,
      });
    const reason = `The ${role} ${holder} was silent for ${allowedMs / 1000} seconds, and lost its lease.`;
    await this.cluster.setAside.attempt(holder, () => this.end(holder, reason));
  }
}
