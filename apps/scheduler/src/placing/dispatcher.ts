import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Decider } from '@reprise/decisions';
import { evict, Keys, lock, Planner, takesWork, type Host, type Schedule } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, coalesced } from '@reprise/platform';
import { isPermanent } from '@reprise/set-aside';
import { Leases } from '../leases/leases';
import { ClusterState } from '../state/cluster-state';
import { GroupReservations } from '../state/group-reservations';

const MAX_PLACEMENTS = 500;

/** Locks queued containers to executors whenever the cluster's state changes. */
@Injectable()
export class Dispatcher implements OnApplicationBootstrap {
  private planned = 0;
  /** The containers that the last round set out to change. */
  private involved: string[] = [];

  /**
   * Runs a round. If it fails permanently, the containers at fault are set aside, so that the next round can
   * succeed.
   */
  private readonly dispatch = coalesced(async (): Promise<void> => {
    try {
      this.planned = await this.round();
    } catch (error) {
      if (!isPermanent(error)) throw error;
      const failed = await (this.involved.length > 0 ? this.findUnrecordable() : this.findUnplannable(error));
      for (const uuid of failed) this.cluster.exclude(uuid);
    }
  });

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly cluster: ClusterState,
    private readonly leases: Leases,
    private readonly reservations: GroupReservations,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Placing containers', async (signal) => {
      while (!signal.aborted) {
        await this.cluster.catchUp();
        if (this.cluster.revision !== this.planned) await this.dispatch();
        // The time-out notices an executor that missed heartbeats and has come back.
        else await this.journal.waitForEventAfter(this.cluster.position, 1000, signal);
      }
    });
    this.cluster.setAside.keepRetrying(async (uuid) => {
      await this.cluster.readmit(uuid);
      await this.leases.takeBackIfOrphaned(uuid);
      await this.dispatch();
    });
  }

  /** Records the failed round's changes in ever smaller parts, and gives the containers that still fail. */
  private findUnrecordable(): Promise<string[]> {
    return this.cluster.setAside.attemptAll(this.involved, (some) => this.round(new Set(some)));
  }

  /**
   * Returns the containers on which the policy throws, each tried alone on empty hosts. With none, the error
   * is rethrown.
   */
  private async findUnplannable(error: unknown): Promise<string[]> {
    const hosts = Array.from(this.hosts(), (host) => ({ ...host, holdings: [] }));
    const failed: string[] = [];
    for (const container of this.cluster.queued()) {
      const planned = await this.cluster.setAside.attempt(container.uuid, () => {
        const planner = new Planner(this.cluster.planner.policy);
        planner.update(container);
        planner.plan(hosts, { now: this.cluster.now, limit: 1 });
      });
      if (!planned) failed.push(container.uuid);
    }
    if (failed.length === 0) throw error;
    return failed;
  }

  /**
   * Plans placements and evictions, and records them all, or `only` some. Returns the revision of the state
   * that it saw. Copies of the scheduler need no leader: of two that place at once, the guard lets only one
   * commit.
   */
  private round(only?: Set<string>): Promise<number> {
    const wanted = ({ container }: { container: string }): boolean =>
      (only?.has(container) ?? true) && !this.cluster.isExcluded(container);
    return this.decider.act(async (transaction) => {
      this.involved = [];
      const { revision, position, plan } = await this.cluster.whenCurrent(() => this.plan());
      if (!plan) return revision;
      transaction.guard(Keys.placements, position);
      const [placements, evictions] = [plan.placements.filter(wanted), plan.evictions.filter(wanted)];
      this.involved = [...placements, ...evictions].map(({ container }) => container);
      const containers = await Promise.all(
        placements.map(({ container }) => transaction.load('container', container)),
      );

      placements.forEach(({ executor, spread }, index) => {
        const container = containers[index];
        // A container that has changed since the plan was made will trigger another round.
        if (container?.status !== 'Queued' || container.priority === 0) return;
        transaction.cause = this.decider.because(this.cluster.originOf(container));
        transaction.record(
          'container',
          container.uuid,
          lock(container, { holder: executor, auth: this.decider.newUuid('token'), spread }),
        );
      });
      for (const { container: uuid, makesWayFor } of evictions) {
        const container = await transaction.load('container', uuid);
        if (!container) continue;
        transaction.cause = this.decider.because(this.cluster.originOf(container));
        transaction.record('container', uuid, evict(container, makesWayFor));
      }
      return revision;
    });
  }

  /** Plans a round, unless the queue is empty, and says on which state. */
  private plan(): { revision: number; position: number; plan?: Schedule } {
    const { revision, position, planner, now } = this.cluster;
    if (planner.queue.size === 0) return { revision, position };
    const { byGroup: reservations, memberNeeds } = this.reservations;
    const plan = planner.plan(this.hosts(), { now, limit: MAX_PLACEMENTS, reservations, memberNeeds });
    return { revision, position, plan };
  }

  *hosts(): Iterable<Host> {
    for (const executor of this.cluster.executors.values()) {
      const { uuid, offer } = executor;
      const closed = !takesWork(executor) || !this.leases.isResponsive(uuid);
      yield { uuid, offer, holdings: this.cluster.heldBy(uuid), closed };
    }
  }
}
