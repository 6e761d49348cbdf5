import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { BUSY_APPLICATION_STATES, kindOf, RESTING_APPLICATION_STATES } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background } from '@reprise/platform';
import { Finder, Views } from '@reprise/read-models';
import { Keeper } from './keeper';

const NEEDS_KEEPING = {
  $or: [
    { state: { $in: BUSY_APPLICATION_STATES } },
    { state: { $in: RESTING_APPLICATION_STATES }, expires_at: { $ne: null } },
  ],
};

/**
 * Gives each application that needs one a loop of its own, so that a slow image pull holds up no other.
 * Copies need no leader: each keeps every application, and the log lets only one of them record a step.
 */
@Injectable()
export class Supervisor implements OnApplicationBootstrap {
  private readonly kept = new Set<string>();

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly keeper: Keeper,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keep('Following applications', async (signal) => {
      const { generation, position } = await this.views.checkpointAt(this.journal.position);
      for await (const uuid of new Finder(generation).uuids('application', NEEDS_KEEPING)) this.keep(uuid);
      for await (const events of this.journal.follow(position, signal))
        for (const { stream } of events) if (kindOf(stream) === 'application') this.keep(stream);
    });
  }

  private keep(uuid: string): void {
    if (this.kept.has(uuid)) return;
    this.kept.add(uuid);
    this.background.keep(`Reconciling ${uuid}`, async (signal) => {
      while (!signal.aborted) {
        const { position } = this.journal;
        const resting = await this.keeper.turn(uuid, signal);
        if (resting && this.journal.lastChange(uuid) <= position) break;
      }
      this.kept.delete(uuid);
    });
  }
}
