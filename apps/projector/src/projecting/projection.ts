import type { LogEvent } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { Notifier, type Background, type Logger } from '@reprise/platform';
import {
  DamagedGeneration,
  knownKindOf,
  type Checkpoint,
  type LiveModel,
  type LoadState,
  type Generation,
} from '@reprise/read-models';
import type { SetAside } from '@reprise/set-aside';

/** How soon a projector notices that its read model was dropped or replaced. */
const CHECK_MS = 4000;
/**
 * While no reader waits, events are batched for this long, or until there are this many. An object that
 * changes several times meanwhile is then written once, which leaves more of the disk's time to the log.
 */
const BATCH_MS = 1000;
const BATCH_EVENTS = 2000;

/** Keeps one read model up with the log, and builds it anew when it is missing or damaged. */
export class Projection {
  private wanted = 0;
  private readonly demanded = new Notifier();
  private readonly load: LoadState = (uuid) => this.journal.load(knownKindOf(uuid), uuid);

  /** @param graceMs How long an unused generation is kept: an old one for its readers, or a new one for its builder. */
  constructor(
    readonly model: LiveModel<Generation>,
    private readonly setAside: SetAside,
    private readonly journal: Journal,
    private readonly log: Logger,
    private readonly graceMs: number,
  ) {}

  start(background: Background): void {
    const { demand, registry } = this.model;
    const unsubscribe = demand.subscribe((position) => {
      this.wanted = Math.max(this.wanted, position);
      this.demanded.notify();
    });
    background.signal.addEventListener('abort', unsubscribe);
    background.keepRunning(`Projecting the log into ${registry.model.name}`, async (signal) => {
      while (!signal.aborted) {
        const live = await registry.live();
        const isUsable = live && (await live.generation.isWhole()) && (await this.project(live, signal));
        if (!isUsable) await this.startNewGeneration(live?.generation);
      }
    });
    this.setAside.keepRetrying((uuid) => this.retry(uuid));
  }

  /** Applies events to a generation. An object whose row cannot be written is set aside, and its row is blanked. */
  async apply(generation: Generation, events: LogEvent[]): Promise<void> {
    const versions = new Map<string, number>();
    for (const { stream, version } of events) versions.set(stream, version);
    const failed = await this.setAside.attemptAll([...versions.keys()], (uuids) => {
      const wanted = uuids.length < versions.size && new Set(uuids);
      return generation.apply(wanted ? events.filter(({ stream }) => wanted.has(stream)) : events, this.load);
    });
    for (const uuid of failed) await generation.blank(uuid, versions.get(uuid) as number);
  }

  /** Applies events until it is time to check the generation again. False if the generation is damaged. */
  private async project(
    { generation, position }: Checkpoint<Generation>,
    signal: AbortSignal,
  ): Promise<boolean> {
    for (const checkAt = performance.now() + CHECK_MS; !signal.aborted && performance.now() < checkAt;) {
      await this.journal.waitForEventAfter(position, CHECK_MS, signal);
      await this.waitForBatch(position, signal);
      const events = await this.journal.read(position, BATCH_EVENTS);
      if (events.length === 0) break;
      try {
        await this.apply(generation, events);
      } catch (error) {
        if (error instanceof DamagedGeneration) return false;
        throw error;
      }
      position = (events.at(-1) as LogEvent).position;
      if (!(await this.model.registry.advance(generation, position))) break;
      this.model.progress.publish(position);
    }
    return true;
  }

  private async waitForBatch(position: number, signal: AbortSignal): Promise<void> {
    const backlog = this.journal.position - position;
    if (backlog === 0 || backlog >= BATCH_EVENTS) return;
    const deadline = performance.now() + BATCH_MS;
    while (this.wanted <= position && performance.now() < deadline && !signal.aborted)
      await this.demanded.wait(deadline - performance.now(), signal);
  }

  /** Readers wait for the new generation to reach the position that they need. */
  private async startNewGeneration(previous: Generation | undefined): Promise<void> {
    const { registry, progress } = this.model;
    const next = await registry.createGeneration(this.graceMs);
    await next.index();
    const won = await registry.switchOver(previous, next, 0, this.graceMs);
    if (!won) await registry.abandon(next);
    progress.publish(0);
    if (won && this.journal.position > 0) {
      this.log.info('Rebuilding the read models from the log', {
        model: registry.model.name,
        events: this.journal.position,
      });
    }
  }

  private async retry(uuid: string): Promise<void> {
    const live = await this.model.registry.live();
    if (!live) return;
    await this.setAside.attempt(uuid, async () => {
      const state = await this.load(uuid);
      if (state) await live.generation.write(state);
    });
  }
}
