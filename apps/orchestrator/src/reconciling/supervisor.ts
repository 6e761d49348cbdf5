import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { kindOf } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background } from '@reprise/platform';
import { Finder, LookupRows, Terms } from '@reprise/read-models';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { Keeper, type Wait } from './keeper';

/**
 * Gives each application that needs one a loop of its own, so that a slow image pull holds up no other.
 * Copies need no leader: each keeps every application, and the log lets only one of them record a step.
 */
@Injectable()
export class Supervisor implements OnApplicationBootstrap {
  private readonly kept = new Set<string>();
  private readonly setAside: SetAside;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly keeper: Keeper,
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of('orchestrator');
  }

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following applications', async (signal) => {
      const { generation, position } = await this.lookupRows.checkpointAt(this.journal.position);
      for await (const uuid of new Finder(generation).allWithTerm(Terms.unsettledApplication))
        this.keep(uuid);
      for await (const events of this.journal.follow(position, signal))
        for (const { stream } of events) if (kindOf(stream) === 'application') this.keep(stream);
    });
    this.setAside.keepRetrying((uuid) => Promise.resolve(this.keep(uuid)));
  }

  /** The loop ends when the application rests or is set aside. Its next event, or a retry, starts another. */
  private keep(uuid: string): void {
    if (this.kept.has(uuid)) return;
    this.kept.add(uuid);
    const reconcile = async (signal: AbortSignal): Promise<void> => {
      while (!signal.aborted) {
        const { position } = this.journal;
        const wait = await this.turn(uuid, signal);
        if (wait) await wait();
        else if (this.journal.lastChange(uuid) <= position) break;
      }
      this.kept.delete(uuid);
    };
    this.background.keepRunning(`Reconciling ${uuid}`, reconcile, { probed: false });
  }

  private async turn(uuid: string, signal: AbortSignal): Promise<Wait | undefined> {
    let wait: Wait | undefined;
    await this.setAside.attempt(uuid, async () => (wait = await this.keeper.turn(uuid, signal)));
    return wait;
  }
}
