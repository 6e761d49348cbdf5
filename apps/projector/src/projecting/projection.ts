import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import type { LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, Bell, Logger, Settings } from '@reprise/platform';
import { DamagedViews, Views, type Checkpoint, type Generation } from '@reprise/read-models';

/** How soon an idle projector notices that its read models were dropped or replaced. */
const IDLE_CHECK_MS = 4000;
/**
 * While no reader waits, events gather for this long, or until there are this many. An object that
 * changes several times meanwhile is then written once, and the log has the disk to itself.
 */
const GATHER_MS = 1000;
const GATHER_EVENTS = 2000;

/** Keeps the live read models up with the log, and builds them anew when they are missing or outdated. */
@Injectable()
export class Projection implements OnApplicationBootstrap {
  /** How long a generation outlasts its use: by the readers of an old one, or the builder of a new one. */
  readonly graceMs: number;
  private wanted = 0;
  private readonly demanded = new Bell();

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
    const stopListening = this.views.demand.listen((position) => {
      this.wanted = Math.max(this.wanted, position);
      this.demanded.ring();
    });
    this.background.signal.addEventListener('abort', stopListening);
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
      await this.gather(position, signal);
      const events = await this.journal.read(position, GATHER_EVENTS);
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

  private async gather(position: number, signal: AbortSignal): Promise<void> {
    const backlog = this.journal.position - position;
    if (backlog === 0 || backlog >= GATHER_EVENTS) return;
    const deadline = performance.now() + GATHER_MS;
    while (this.wanted <= position && performance.now() < deadline && !signal.aborted)
      await this.demanded.next(deadline - performance.now(), signal);
  }

  /** Readers wait for the new generation to reach the position that they need. */
  private async startAnew(previous: Generation | undefined): Promise<void> {
    const { registry } = this.views;
    const next = await registry.createGeneration(this.graceMs);
    await next.index();
    const won = await registry.switchOver(previous, next, 0, this.graceMs);
    if (!won) await registry.abandon(next);
    this.views.doorbell.ring(0);
    if (won && this.journal.position > 0)
      this.log.info('Rebuilding the read models from the log', { events: this.journal.position });
  }
}
