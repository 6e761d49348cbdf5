import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { AbandonReplay, HistorySubjects, ReplayStep, type ReplayProgress } from '@reprise/contracts';
import { Refusal, type LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Logger, within } from '@reprise/platform';
import { newGenerationId, type Generation, type Registry } from '@reprise/read-models';
import { Projections } from '../projecting/projections';

/** A step reports after about this long. */
const STEP_MS = 1000;
/** In a large batch, most objects have all their events, and so are written once. */
const BATCH_EVENTS = 10_000;

/**
 * Builds a new generation of each read model beside the live one, a step at a time. The new generations
 * have the same id. A step can be repeated.
 */
@Controller()
export class ReplayController {
  /** The index builds under way, by generation. A build can last for many steps. */
  private readonly indexing = new Map<string, Promise<true>>();
  private readonly registries: Registry<Generation>[];

  constructor(
    private readonly journal: Journal,
    private readonly projections: Projections,
    private readonly log: Logger,
  ) {
    this.registries = [projections.lookups.model.registry, projections.lists.model.registry];
  }

  @MessagePattern(HistorySubjects.replay)
  async step(@Payload() { generation: id, position }: ReplayStep): Promise<ReplayProgress> {
    await this.journal.sync();
    const head = this.journal.position;
    if (id === undefined) return { generation: await this.begin(), position: 0, head, done: false };

    for (const deadline = Date.now() + STEP_MS; ;) {
      const switches = await this.switchesLeft(id);
      if (switches.length === 0)
        return { generation: id, ...(await this.catchUpAfterSwitch(id, position)), done: true };
      if (position >= head && (await within(STEP_MS, this.indexed(id))))
        for (const switchAt of switches) await switchAt(position);
      else if (Date.now() > deadline) return { generation: id, position, head, done: false };
      else position = await this.applyEvents(id, position, head, deadline);
    }
  }

  @MessagePattern(HistorySubjects.abandonReplay)
  async abandon(@Payload() { generation }: AbandonReplay): Promise<null> {
    for (const registry of this.registries) await registry.abandon(registry.named(generation));
    return null;
  }

  private async begin(): Promise<string> {
    const id = newGenerationId();
    for (const registry of this.registries) await registry.createGeneration(this.projections.graceMs, id);
    return id;
  }

  /** Keeps each new generation that is not live yet, and returns for each a function that makes it live. */
  private async switchesLeft(id: string): Promise<((position: number) => Promise<unknown>)[]> {
    const { graceMs } = this.projections;
    const switches = [];
    for (const registry of this.registries) {
      const [live, next] = [(await registry.live())?.generation, registry.named(id)];
      if (live?.id === id) continue;
      if (!(await registry.keep(next, graceMs)))
        throw new Refusal(
          'not-found',
          'the replay was given up: it stalled, or its read models were dropped',
        );
      switches.push((position: number) => registry.switchOver(live, next, position, graceMs));
    }
    return switches;
  }

  /** Projectors notice the switch at the next event, so this adds the events that they applied only to the old generations. */
  private async catchUpAfterSwitch(
    id: string,
    position: number,
  ): Promise<{ position: number; head: number }> {
    await this.journal.sync();
    position = await this.applyEvents(id, position, this.journal.position);
    for (const { model } of [this.projections.lookups, this.projections.lists]) {
      await model.registry.advance(model.registry.named(id), position);
      model.progress.publish(position);
    }
    this.log.info('Switched to replayed read models', { events: position });
    return { position, head: position };
  }

  /** Applies what follows `position`, up to `head` or until `deadline`. One batch is read while the last is written. */
  private async applyEvents(
    id: string,
    position: number,
    head: number,
    deadline = Infinity,
  ): Promise<number> {
    const next = (): Promise<LogEvent[]> | LogEvent[] =>
      position < head && Date.now() <= deadline ? this.journal.read(position, BATCH_EVENTS) : [];
    for (let events = await next(); events.length > 0;) {
      position = (events.at(-1) as LogEvent).position;
      const applied = [this.projections.lookups, this.projections.lists].map((projection) =>
        projection.apply(projection.model.registry.named(id), events),
      );
      [events] = await Promise.all([next(), ...applied]);
    }
    return position;
  }

  private indexed(id: string): Promise<true> {
    const built =
      this.indexing.get(id) ??
      Promise.all(this.registries.map((registry) => registry.named(id).index()))
        .then(() => true as const)
        .finally(() => this.indexing.delete(id));
    this.indexing.set(id, built);
    return built;
  }
}
