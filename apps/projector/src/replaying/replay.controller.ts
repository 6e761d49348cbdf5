import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { AbandonReplay, HistorySubjects, ReplayStep, type ReplayProgress } from '@reprise/contracts';
import { Refusal, type LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Logger, within } from '@reprise/platform';
import { Views, type Generation } from '@reprise/read-models';
import { Projection } from '../projecting/projection';

/** A step reports after about this long. */
const STEP_MS = 1000;
/** In a long stretch, most objects have all their events, and so are written once. */
const BATCH_EVENTS = 10_000;

/** Builds new read models beside the live ones, a step at a time. A step can be repeated. */
@Controller()
export class ReplayController {
  /** By generation. Building indexes can take many steps. */
  private readonly indexing = new Map<string, Promise<true>>();

  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly projection: Projection,
    private readonly log: Logger,
  ) {}

  @MessagePattern(HistorySubjects.replay)
  async step(@Payload() { generation: id, position }: ReplayStep): Promise<ReplayProgress> {
    const { registry } = this.views;
    const { graceMs } = this.projection;
    await this.journal.sync();
    const head = this.journal.position;
    if (id === undefined)
      return { generation: (await registry.createGeneration(graceMs)).id, position: 0, head, done: false };

    const next = registry.named(id);
    for (const pause = Date.now() + STEP_MS; ;) {
      const live = (await registry.live())?.generation;
      if (live?.id === id) return { generation: id, ...(await this.handOver(next, position)), done: true };
      if (!(await registry.keep(next, graceMs))) {
        throw new Refusal(
          'not-found',
          'the replay was given up: it stalled, or its read models were dropped',
        );
      }
      if (position >= head && (await within(STEP_MS, this.indexed(next))))
        await registry.switchOver(live, next, position, graceMs);
      else if (Date.now() > pause) return { generation: id, position, head, done: false };
      else position = await this.fill(next, position, head, pause);
    }
  }

  @MessagePattern(HistorySubjects.abandonReplay)
  async abandon(@Payload() { generation }: AbandonReplay): Promise<null> {
    await this.views.registry.abandon(this.views.registry.named(generation));
    return null;
  }

  /** Projectors notice the switch at the next event, so what they gave only the old generation is added here. */
  private async handOver(next: Generation, position: number): Promise<{ position: number; head: number }> {
    await this.journal.sync();
    position = await this.fill(next, position, this.journal.position);
    await this.views.registry.advance(next, position);
    this.views.doorbell.ring(position);
    this.log.info('Switched to replayed read models', { events: position });
    return { position, head: position };
  }

  /** Applies what follows `position`, up to `head` or until `pause`. One batch is read while the last is written. */
  private async fill(
    generation: Generation,
    position: number,
    head: number,
    pause = Infinity,
  ): Promise<number> {
    const next = (): Promise<LogEvent[]> | LogEvent[] =>
      position < head && Date.now() <= pause ? this.journal.read(position, BATCH_EVENTS) : [];
    for (let events = await next(); events.length > 0;) {
      position = (events.at(-1) as LogEvent).position;
      [events] = await Promise.all([next(), generation.apply(events)]);
    }
    return position;
  }

  private indexed(generation: Generation): Promise<true> {
    const { id } = generation;
    const built =
      this.indexing.get(id) ??
      generation
        .index()
        .then(() => true as const)
        .finally(() => this.indexing.delete(id));
    this.indexing.set(id, built);
    return built;
  }
}
