import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { addressed, ExecutorSubjects, type Roster } from '@reprise/contracts';
import {
  fold,
  hasEnded,
  isUnwanted,
  kindOf,
  Queue,
  type Container,
  type Executor,
  type LogEvent,
} from '@reprise/domain';
import { Journal, type Cause } from '@reprise/event-log';
import { coalesced } from '@reprise/platform';
import { Finder, Views } from '@reprise/read-models';
import { Reserves } from './reserves';

/**
 * The unfinished containers and the executors that are present, in memory. It starts from the read
 * models and then follows the log, so its cost is that of the live work and not of the history.
 */
@Injectable()
export class Board {
  readonly queue = new Queue();
  readonly executors = new Map<string, Executor>();
  /** Counts the changes that could let something be placed. */
  revision = 0;
  position = -1;
  private readonly containers = new Map<string, Container>();
  private readonly lastEvents = new Map<string, string>();
  private readonly holdings = new Map<string, Map<string, Container>>();
  private readonly staleRosters = new Set<string>();

  /** Takes in all that the journal has, and tells executors whose work has changed. */
  readonly catchUp = coalesced(async (): Promise<void> => {
    if (this.position < 0) await this.restore();
    for (const target = this.journal.position; this.position < target;) {
      const events = await this.journal.read(this.position);
      if (await this.reserves.follow(events)) this.revision++;
      const changed = events.filter(({ stream }) => kindOf(stream) === 'executor');
      if (changed.length > 0) await this.reloadExecutors(changed);
      for (const event of events) this.apply(event);
    }
    for (const executor of this.staleRosters)
      this.bus.tell(addressed(ExecutorSubjects.roster, executor), this.rosterOf(executor));
    this.staleRosters.clear();
  });

  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly bus: Bus,
    private readonly reserves: Reserves,
  ) {}

  heldBy(executor: string): Container[] {
    return [...(this.holdings.get(executor)?.values() ?? [])];
  }

  rosterOf(executor: string): Roster {
    const entries = this.heldBy(executor).map((container) => ({
      container: container.uuid,
      auth: container.lock?.auth ?? '',
      stopping: isUnwanted(container),
    }));
    return { position: this.position, entries };
  }

  /** What the scheduler's next event for a container follows from. */
  originOf(container: Container): Omit<Cause, 'actor'> {
    return {
      causation: this.lastEvents.get(container.uuid) ?? container.correlation,
      correlation: container.correlation,
    };
  }

  /** Rows may be ahead of their checkpoint. `apply` passes over the events that they already have. */
  private async restore(): Promise<void> {
    const { generation, position } = await this.views.checkpointAt(this.journal.position);
    const finder = new Finder(generation);
    for await (const container of finder.live('container')) this.put(container);
    for await (const executor of finder.live('executor')) this.executors.set(executor.uuid, executor);
    await this.journal.sync();
    await this.reserves.refresh(
      [...this.containers.values()].flatMap(({ scheduling }) => scheduling.group?.id ?? []),
    );
    this.position = position;
    this.revision++;
  }

  /** From the journal, because one that returns has a past, such as being drained, that the board has dropped. */
  private async reloadExecutors(events: LogEvent[]): Promise<void> {
    const uuids = new Set(events.map(({ stream }) => stream));
    for (const executor of await Promise.all([...uuids].map((uuid) => this.journal.load('executor', uuid)))) {
      if (executor?.present) this.executors.set(executor.uuid, executor);
      else if (executor) this.executors.delete(executor.uuid);
    }
    this.revision++;
  }

  private apply(event: LogEvent): void {
    this.position = event.position;
    if (kindOf(event.stream) !== 'container') return;
    const known = this.containers.get(event.stream);
    if (event.version !== (known?.version ?? 0) + 1) return;
    this.lastEvents.set(event.stream, event.id);
    this.put(fold(known, event));
    this.revision++;
  }

  private put(container: Container): void {
    const { uuid, lock } = container;
    const before = this.containers.get(uuid);
    if (before?.lock) {
      const held = this.holdings.get(before.lock.holder);
      if (held?.delete(uuid) && held.size === 0) this.holdings.delete(before.lock.holder);
    }
    if (lock)
      this.holdings.set(
        lock.holder,
        (this.holdings.get(lock.holder) ?? new Map<string, Container>()).set(uuid, container),
      );

    if (before?.lock?.auth !== lock?.auth || (before && isUnwanted(before) !== isUnwanted(container))) {
      for (const holder of [before?.lock?.holder, lock?.holder])
        if (holder && kindOf(holder) === 'executor') this.staleRosters.add(holder);
    }
    this.queue.update(container);
    if (hasEnded(container)) {
      this.containers.delete(uuid);
      this.lastEvents.delete(uuid);
    } else {
      this.containers.set(uuid, container);
    }
  }
}
