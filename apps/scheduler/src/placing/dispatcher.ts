import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Decider } from '@reprise/decisions';
import { evict, Keys, lock, Queue, schedule, takesWork, type Host } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, coalesced } from '@reprise/platform';
import { isPermanent } from '@reprise/set-aside';
import { Leases } from '../leases/leases';
import { Board } from './board';
import { Reserves } from './reserves';

const MAX_PLACEMENTS = 500;

/** Locks queued containers to executors whenever the board changes. */
@Injectable()
export class Dispatcher implements OnApplicationBootstrap {
  private planned = 0;
  /** The containers that the last round set out to change. */
  private involved: string[] = [];

  /** Runs a round. If it fails for good, the containers at fault are set aside, so that the next can succeed. */
  private readonly dispatch = coalesced(async (): Promise<void> => {
    try {
      this.planned = await this.round();
    } catch (error) {
      if (!isPermanent(error)) throw error;
      const failed = await (this.involved.length > 0 ? this.unrecordable() : this.unplannable(error));
      for (const uuid of failed) this.board.exclude(uuid);
    }
  });

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly board: Board,
    private readonly leases: Leases,
    private readonly reserves: Reserves,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Placing containers', async (signal) => {
      while (!signal.aborted) {
        await this.board.catchUp();
        if (this.board.revision !== this.planned) await this.dispatch();
        // The time-out is for an executor that was silent for a while, and has spoken again.
        else await this.journal.waitForEventAfter(this.board.position, 1000, signal);
      }
    });
    this.board.setAside.keepRetrying(async (uuid) => {
      await this.board.readmit(uuid);
      await this.leases.takeBackIfOrphaned(uuid);
      await this.dispatch();
    });
  }

  /** Records the failed round's changes in ever smaller parts, and gives the containers that still fail. */
  private unrecordable(): Promise<string[]> {
    return this.board.setAside.attemptAll(this.involved, (some) => this.round(new Set(some)));
  }

  /** Gives the containers that the policy fails on, each alone on empty hosts. With none, the fault is the scheduler's own. */
  private async unplannable(error: unknown): Promise<string[]> {
    const hosts = Array.from(this.hosts(), (host) => ({ ...host, holdings: [] }));
    const failed: string[] = [];
    for (const container of this.board.queued()) {
      const planned = await this.board.setAside.attempt(container.uuid, () => {
        const queue = new Queue();
        queue.update(container);
        schedule(queue, hosts, { limit: 1 });
      });
      if (!planned) failed.push(container.uuid);
    }
    if (failed.length === 0) throw error;
    return failed;
  }

  /**
   * Plans placements and evictions, and records them, or only those of some containers. Gives the board's
   * revision. Copies of the scheduler need no leader: of two that place at once, the guard lets one commit.
   */
  private round(only?: Set<string>): Promise<number> {
    const wanted = ({ container }: { container: string }): boolean =>
      (only?.has(container) ?? true) && !this.board.isExcluded(container);
    return this.decider.act(async (transaction) => {
      this.involved = [];
      await this.board.catchUp();
      const { revision, position, queue } = this.board;
      if (queue.size === 0) return revision;
      transaction.guard(Keys.placements, position);
      const plan = schedule(queue, this.hosts(), {
        limit: MAX_PLACEMENTS,
        reservations: this.reserves.byGroup,
        crews: this.reserves.crews,
      });
      const [placements, evictions] = [plan.placements.filter(wanted), plan.evictions.filter(wanted)];
      this.involved = [...placements, ...evictions].map(({ container }) => container);
      const containers = await Promise.all(
        placements.map(({ container }) => transaction.load('container', container)),
      );

      placements.forEach(({ executor, spread }, index) => {
        const container = containers[index];
        // One that has changed since the board saw it brings on another round.
        if (container?.status !== 'Queued' || container.priority === 0) return;
        transaction.cause = this.decider.because(this.board.originOf(container));
        transaction.record(
          'container',
          container.uuid,
          lock(container, { holder: executor, auth: this.decider.newUuid('token'), spread }),
        );
      });
      for (const { container: uuid, makesWayFor } of evictions) {
        const container = await transaction.load('container', uuid);
        if (!container) continue;
        transaction.cause = this.decider.because(this.board.originOf(container));
        transaction.record('container', uuid, evict(container, makesWayFor));
      }
      return revision;
    });
  }

  private *hosts(): Iterable<Host> {
    for (const executor of this.board.executors.values()) {
      const { uuid, offer } = executor;
      const closed = !takesWork(executor) || !this.leases.isResponsive(uuid);
      yield { uuid, offer, holdings: this.board.heldBy(uuid), closed };
    }
  }
}
