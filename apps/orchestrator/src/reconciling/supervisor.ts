import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { kindOf } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background } from '@reprise/platform';
import { Finder, LookupRows, Terms } from '@reprise/read-models';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { ApplicationReconciler, type Wait } from './application-reconciler';

/**
 * Runs one reconciling loop for each active application, so that a slow image pull holds up no other
 * application. Copies need no leader: each reconciles every application, and the log lets only one of them
 * record a step.
 */
@Injectable()
export class Supervisor implements OnApplicationBootstrap {
  private readonly supervised = new Set<string>();
  private readonly setAside: SetAside;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly reconciler: ApplicationReconciler,
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of('orchestrator');
  }

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following applications', async (signal) => {
      const { generation, position } = await this.lookupRows.checkpointAt(this.journal.position);
      for await (const uuid of new Finder(generation).allWithTerm(Terms.unsettledApplication))
        this.supervise(uuid);
      for await (const events of this.journal.follow(position, signal))
        for (const { stream } of events) if (kindOf(stream) === 'application') this.supervise(stream);
    });
    this.setAside.keepRetrying((uuid) => Promise.resolve(this.supervise(uuid)));
  }

  /**
   * The loop ends when the application needs nothing more or is set aside. Its next event, or a retry, starts
   * a new loop.
   */
  private supervise(uuid: string): void {
    if (this.supervised.has(uuid)) return;
    this.supervised.add(uuid);
    const reconcile = async (signal: AbortSignal): Promise<void> => {
      while (!signal.aborted) {
        const { position } = this.journal;
        const wait = await this.reconcileOnce(uuid, signal);
        if (wait) await wait();
        else if (this.journal.lastChange(uuid) <= position) break;
      }
      this.supervised.delete(uuid);
    };
    this.background.keepRunning(`Reconciling ${uuid}`, reconcile, { probed: false });
  }

  private async reconcileOnce(uuid: string, signal: AbortSignal): Promise<Wait | undefined> {
    let wait: Wait | undefined;
    await this.setAside.attempt(uuid, async () => (wait = await this.reconciler.reconcileOnce(uuid, signal)));
    return wait;
  }
}
