import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { evict, Keys, lock, schedule, takesWork, type Host } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background } from '@reprise/platform';
import { Decider } from '@reprise/runtime';
import { Leases } from '../leases/leases';
import { Board } from './board';
import { Reserves } from './reserves';

const MAX_PLACEMENTS = 500;

/** Locks queued containers to executors whenever the board changes. */
@Injectable()
export class Dispatcher implements OnApplicationBootstrap {
  private planned = 0;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly board: Board,
    private readonly leases: Leases,
    private readonly reserves: Reserves,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keep('Placing containers', async (signal) => {
      while (!signal.aborted) {
        await this.board.catchUp();
        if (this.board.revision !== this.planned) await this.dispatch();
        // The time-out is for an executor that was silent for a while, and has spoken again.
        else await this.journal.beyond(this.board.position, 1000, signal);
      }
    });
  }

  /** Copies of the scheduler need no leader: of two that place at once, the guard lets one commit. */
  private async dispatch(): Promise<void> {
    this.planned = await this.decider.act(async (transaction) => {
      await this.board.catchUp();
      const { revision, position, queue } = this.board;
      if (queue.size === 0) return revision;
      transaction.guard(Keys.placements, position);
      const { placements, evictions } = schedule(queue, this.hosts(), {
        limit: MAX_PLACEMENTS,
        reservations: this.reserves.byGroup,
        crews: this.reserves.crews,
      });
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
