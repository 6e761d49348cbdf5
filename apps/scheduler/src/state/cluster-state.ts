import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { addressed, ExecutorSubjects, type Roster } from '@reprise/contracts';
import {
  fold,
  hasEnded,
  isUnwanted,
  kindOf,
  millisecondsOf,
  Planner,
  wantsOf,
  type Container,
  type Executor,
  type Kind,
  type LogEvent,
  type Timestamp,
} from '@reprise/domain';
import { Journal, type Cause } from '@reprise/event-log';
import { policyFrom } from '@reprise/limits';
import { coalesced, awaitAll, Settings } from '@reprise/platform';
import { chunksOf, Finder, LookupRows, Terms } from '@reprise/read-models';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { GroupReservations } from './group-reservations';
import { UseCheckpoints, type UseCheckpoint } from './use-checkpoints';

const LOADED_AT_ONCE = 1000;
const ENDINGS: LogEvent['type'][] = ['ContainerCompleted', 'ContainerCancelled', 'ContainerDropped'];

/**
 * Containers' events are folded here, but objects of these kinds are reloaded from the journal after an event.
 * An executor that returns has a history, such as being drained, that is no longer in memory.
 */
const LOADED_KINDS: (Kind | undefined)[] = ['executor', 'application', 'user'];
const isLoaded = (uuid: string): boolean => LOADED_KINDS.includes(kindOf(uuid));

/**
 * The unfinished containers and the present executors, in memory. They are loaded from the lookup rows and
 * then follow the log, so the cost depends on the live work and not on the history.
 */
@Injectable()
export class ClusterState {
  readonly setAside: SetAside;
  readonly planner: Planner;
  readonly executors = new Map<string, Executor>();
  /** Counts the changes that could let something be placed. */
  revision = 0;
  position = -1;
  /** The time of the event at `position`. */
  private time: Timestamp = '';
  /** Set from the start of a restore until the planner has users' recent use. */
  private restoring?: { checkpoint: UseCheckpoint | undefined };
  /** The users whose limits have been read, or are about to be. */
  private readonly users = new Set<string>();
  private readonly containers = new Map<string, Container>();
  private readonly lastEvents = new Map<string, string>();
  private readonly heldByExecutor = new Map<string, Map<string, Container>>();
  private readonly staleRosters = new Set<string>();
  /**
   * The containers that this process has set aside, and keeps out of the queue. `setAside.has` is a wider
   * set: it includes what other copies have set aside, and an object that is being retried, which must be in
   * the queue.
   */
  private readonly excluded = new Set<string>();
  /** Objects that the next `catchUp` reads afresh from the journal. */
  private readonly toReload = new Set<string>();

  /** Applies the journal's new events, and sends a roster to each executor whose work has changed. */
  readonly catchUp = coalesced(async (): Promise<void> => {
    if (this.position < 0) await this.restore();
    do {
      const pending = [...this.toReload];
      await this.reload(pending);
      for (const uuid of pending) this.toReload.delete(uuid);
      for (const target = this.journal.position; this.position < target;) {
        const events = await this.journal.read(this.position);
        await this.reload([...new Set(events.map(({ stream }) => stream).filter(isLoaded))]);
        for (const event of events) this.apply(event);
      }
    } while (this.toReload.size > 0);
    if (this.restoring) await this.restoreUse(this.restoring.checkpoint);
    this.checkpoints.saveIfDue(this.planner.use, this.position);
    for (const executor of this.staleRosters)
      this.bus.tell(addressed(ExecutorSubjects.roster, executor), this.rosterOf(executor));
    this.staleRosters.clear();
  });

  constructor(
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly bus: Bus,
    private readonly reservations: GroupReservations,
    private readonly checkpoints: UseCheckpoints,
    setAsides: SetAsideFactory,
    settings: Settings,
  ) {
    this.planner = new Planner(policyFrom(settings));
    this.setAside = setAsides.of('scheduler');
  }

  /** The log's time in milliseconds. Planning by it, and not by a clock, makes all copies agree. */
  get now(): number {
    return millisecondsOf(this.time) || 0;
  }

  /** Catches up, and runs `read` at a moment when the planner has the limits of all users whose work it has. */
  async whenCurrent<T>(read: () => T): Promise<T> {
    do await this.catchUp();
    while (this.toReload.size > 0);
    return read();
  }

  /** The containers that wait to be placed. */
  queued(): Container[] {
    return [...this.containers.values()].filter(
      ({ uuid, status, priority }) => status === 'Queued' && priority > 0 && !this.excluded.has(uuid),
    );
  }

  /** Undefined if it has ended. */
  containerOf(uuid: string): Container | undefined {
    return this.containers.get(uuid);
  }

  /** Has the next `catchUp` read a user's limits, if they have never been read. */
  noteUser(user: string): void {
    if (!this.users.has(user)) this.toReload.add(user);
    this.users.add(user);
  }

  isExcluded(uuid: string): boolean {
    return this.excluded.has(uuid);
  }

  /** Keeps a container that has been set aside out of the queue. Any capacity that it holds stays taken. */
  exclude(uuid: string): void {
    this.excluded.add(uuid);
    this.planner.queue.remove(uuid);
    this.revision++;
  }

  /** Loads an object that was set aside again, unless it still fails. */
  async readmit(uuid: string): Promise<void> {
    this.excluded.delete(uuid);
    this.toReload.add(uuid);
    await this.catchUp();
  }

  /** The executors, and outside dispatchers' tokens, that hold a lock. */
  holders(): string[] {
    return [...this.heldByExecutor.keys()];
  }

  heldBy(executor: string): Container[] {
    return [...(this.heldByExecutor.get(executor)?.values() ?? [])];
  }

  rosterOf(executor: string): Roster {
    const entries = this.heldBy(executor).map((container) => ({
      container: container.uuid,
      auth: container.lock?.auth ?? '',
      stopping: isUnwanted(container),
    }));
    return { position: this.position, entries };
  }

  /** The causation and correlation ids for the scheduler's next event about a container. */
  originOf(container: Container): Omit<Cause, 'actor'> {
    return {
      causation: this.lastEvents.get(container.uuid) ?? container.correlation,
      correlation: container.correlation,
    };
  }

  /** The states may be ahead of the checkpoint. `apply` passes over the events that they already have. */
  private async restore(): Promise<void> {
    this.restoring = { checkpoint: await this.checkpoints.latest() };
    const { generation, position } = await this.lookupRows.checkpointAt(this.journal.position);
    await this.journal.sync();
    const finder = new Finder(generation);
    for (const term of [Terms.liveContainer, Terms.presentExecutor])
      for await (const some of chunksOf(finder.allWithTerm(term), LOADED_AT_ONCE)) await this.reload(some);
    const groups = [...this.containers.values()].flatMap(({ scheduling }) => scheduling.group?.id ?? []);
    await this.reload([...new Set(groups)]);
    this.position = position;
    this.time = this.journal.time;
    this.revision++;
  }

  /** Call it once no container's state is ahead of `position`. */
  private async restoreUse(checkpoint: UseCheckpoint | undefined): Promise<void> {
    const held = this.holders().flatMap((holder) => this.heldBy(holder));
    this.planner.use.restore(await this.checkpoints.replay(checkpoint, this.position, held));
    this.restoring = undefined;
  }

  /** Loads objects' current states. An object that cannot be loaded is set aside, and removed from memory. */
  private async reload(uuids: string[]): Promise<void> {
    if (uuids.length === 0) return;
    const failed = await this.setAside.attemptAll(uuids, (some) =>
      awaitAll(some.map((uuid) => this.load(uuid))),
    );
    for (const uuid of failed) {
      this.executors.delete(uuid);
      if (kindOf(uuid) !== 'container') continue;
      this.exclude(uuid);
      this.forget(uuid);
      this.planner.use.release(uuid, this.now);
    }
    this.revision++;
  }

  private async load(uuid: string): Promise<void> {
    const kind = kindOf(uuid);
    if (kind === 'application') return this.reservations.refresh([uuid]);
    if (kind === 'user') return this.planner.setUser(uuid, (await this.journal.load('user', uuid)) ?? {});
    if (kind === 'executor') {
      const executor = await this.journal.load('executor', uuid);
      if (executor?.present) this.executors.set(uuid, executor);
      else this.executors.delete(uuid);
      return;
    }
    const container = await this.journal.load('container', uuid);
    if (container) this.put(container);
  }

  private apply(event: LogEvent): void {
    const { stream: uuid, type, version, position } = event;
    this.position = position;
    this.time = event.time;
    if (kindOf(uuid) !== 'container') return;
    // Reloading a container that has ended takes it off the list of those set aside.
    if (ENDINGS.includes(type) && this.excluded.delete(uuid)) this.toReload.add(uuid);
    const known = this.containers.get(uuid);
    if (version !== (known?.version ?? 0) + 1) return;
    this.lastEvents.set(uuid, event.id);
    try {
      this.put(fold(known, event));
    } catch {
      // Reloading meets the same failure, and sets the container aside for it.
      this.toReload.add(uuid);
    }
    this.revision++;
  }

  private put(container: Container): void {
    const { uuid, lock } = container;
    const before = this.containers.get(uuid);
    if (this.excluded.has(uuid)) this.planner.use.update(container);
    else this.planner.update(container);
    for (const { user } of hasEnded(container) ? [] : wantsOf(container)) this.noteUser(user);
    if (before?.lock?.auth !== lock?.auth || (before && isUnwanted(before) !== isUnwanted(container))) {
      for (const holder of [before?.lock?.holder, lock?.holder])
        if (holder && kindOf(holder) === 'executor') this.staleRosters.add(holder);
    }
    if (hasEnded(container)) return this.forget(uuid);
    this.release(before);
    this.containers.set(uuid, container);
    if (!lock) return;
    const held = this.heldByExecutor.get(lock.holder) ?? new Map<string, Container>();
    this.heldByExecutor.set(lock.holder, held.set(uuid, container));
  }

  private forget(uuid: string): void {
    this.release(this.containers.get(uuid));
    this.containers.delete(uuid);
    this.lastEvents.delete(uuid);
  }

  private release(container: Container | undefined): void {
    if (!container?.lock) return;
    const held = this.heldByExecutor.get(container.lock.holder);
    if (held?.delete(container.uuid) && held.size === 0) this.heldByExecutor.delete(container.lock.holder);
  }
}
