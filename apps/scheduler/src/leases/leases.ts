import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { announceLeaving, join, Keys, lose, revoke, type Offer } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Background, Logger, Settings } from '@reprise/platform';
import { Decider } from '@reprise/runtime';
import { Board } from '../placing/board';

/** An executor keeps its containers for as long as its heartbeats are heard. */
@Injectable()
export class Leases implements OnApplicationBootstrap {
  private readonly leaseMs: number;
  private readonly heardAt = new Map<string, number>();
  /** Silence counts only from here: before it, this scheduler could not have heard. */
  private listeningSince = performance.now();
  private checkedAt = performance.now();

  constructor(
    private readonly background: Background,
    private readonly decider: Decider,
    private readonly board: Board,
    private readonly bus: Bus,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.leaseMs = settings.leaseMs;
  }

  onApplicationBootstrap(): void {
    this.background.every('Checking leases', this.leaseMs / 10, () => this.expire());
  }

  /** One that has missed several heartbeats keeps its work, but gets no more. */
  isResponsive(executor: string): boolean {
    return this.silenceOf(executor) < this.leaseMs / 2;
  }

  silent(): string[] {
    return [...this.board.executors.keys()].filter((executor) => !this.isResponsive(executor));
  }

  async renew(executor: string, offer: Offer, returnSeconds: number | undefined): Promise<void> {
    if (!this.isResponsive(executor)) this.board.revision++;
    this.heardAt.set(executor, performance.now());
    await this.decider.act(async (transaction) => {
      const known = await transaction.load('executor', executor);
      const decision =
        returnSeconds === undefined ? join(known, offer) : announceLeaving(known, returnSeconds);
      transaction.record('executor', executor, decision);
    });
  }

  async end(executor: string, reason: string): Promise<void> {
    await this.decider.act((transaction) => this.takeBack(transaction, executor, reason));
    this.heardAt.delete(executor);
  }

  /** Takes back an executor's containers. From this commit on, its reports about them are refused. */
  async takeBack(transaction: Transaction, executor: string, reason: string): Promise<void> {
    await this.board.catchUp();
    transaction.guard(Keys.placements, this.board.position);
    transaction.record('executor', executor, lose(await transaction.load('executor', executor), reason));
    for (const { uuid } of this.board.heldBy(executor)) {
      const container = await transaction.load('container', uuid);
      if (container) transaction.record('container', uuid, revoke(container, executor, reason));
    }
  }

  private silenceOf(executor: string): number {
    return performance.now() - Math.max(this.heardAt.get(executor) ?? 0, this.listeningSince);
  }

  private async expire(): Promise<void> {
    const deaf = !(await this.bus.isReachable()) || performance.now() - this.checkedAt > this.leaseMs / 2;
    this.checkedAt = performance.now();
    if (deaf) {
      this.listeningSince = this.checkedAt;
      this.board.revision++;
    }
    for (const { uuid: executor, leaving } of [...this.board.executors.values()]) {
      const patienceMs = Math.max(this.leaseMs, (leaving?.returnSeconds ?? 0) * 1000);
      if (this.silenceOf(executor) < patienceMs) continue;
      this.log.warn('An executor has lost its lease', { executor });
      await this.end(
        executor,
        `The executor ${executor} was silent for ${patienceMs / 1000} seconds, and lost its lease.`,
      );
    }
  }
}
