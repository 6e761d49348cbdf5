import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import type { LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, Logger, Settings } from '@reprise/platform';
import { DamagedViews, Views, type Checkpoint, type Generation } from '@reprise/read-models';

/** How soon an idle projector notices that its read models were dropped or replaced. */
const IDLE_CHECK_MS = 2000;

/** Keeps the live read models up with the log, and builds them anew when they are missing or outdated. */
@Injectable()
export class Projection implements OnApplicationBootstrap {
  /** How long a generation outlasts its use: by the readers of an old one, or the builder of a new one. */
  readonly graceMs: number;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.graceMs = settings.number('REPRISE_REPLAY_GRACE_SECONDS', 60, 2) * 1000;
  }

  onApplicationBootstrap(): void {
    this.background.keep('Projecting the log', async (signal) => {
      while (!signal.aborted) {
        const live = await this.views.registry.live();
        const sound =
          live?.current && (await live.generation.isWhole()) && (await this.project(live, signal));
        if (!sound) await this.startAnew(live?.generation);
      }
    });
    this.background.every('Dropping unused read models', this.graceMs / 4, () => this.views.registry.sweep());
  }

  /** Returns when the generation should be looked at again: false if it cannot be carried on. */
  private async project({ generation, position }: Checkpoint, signal: AbortSignal): Promise<boolean> {
    while (!signal.aborted) {
      await this.journal.beyond(position, IDLE_CHECK_MS, signal);
      const events = await this.journal.read(position);
      if (events.length === 0) break;
      try {
        await generation.apply(events);
      } catch (error) {
        if (error instanceof DamagedViews) return false;
        throw error;
      }
      position = (events.at(-1) as LogEvent).position;
      if (!(await this.views.registry.advance(generation, position))) break;
      this.views.doorbell.ring(position);
    }
    return true;
  }

  /** Readers wait for the new generation to reach the position that they need. */
  private async startAnew(previous: Generation | undefined): Promise<void> {
    const { registry } = this.views;
    const next = await registry.createGeneration(this.graceMs);
    const won = await registry.switchOver(previous, next, 0, this.graceMs);
    if (!won) await registry.abandon(next);
    this.views.doorbell.ring(0);
    if (won && this.journal.position > 0)
      this.log.info('Rebuilding the read models from the log', { events: this.journal.position });
  }
}
