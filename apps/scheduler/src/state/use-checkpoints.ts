import { Injectable } from '@nestjs/common';
import type { Collection } from 'mongodb';
import {
  fold,
  hasEnded,
  kindOf,
  millisecondsOf,
  RecentUse,
  timestampOf,
  type Container,
  type LogEvent,
  type SavedUse,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { policyFrom } from '@reprise/limits';
import { DATABASE_CALL_LIMIT_MS, Logger, messageOf, Settings } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import { Connections } from '@reprise/service';
import { isPermanent } from '@reprise/set-aside';

const EVENTS_PER_CHECKPOINT = 2000;
/** With no checkpoint, use is read from the last ten half-lives of the log, and from at most this many events. */
const MAX_EVENTS_WITHOUT_CHECKPOINT = 20_000;
const HALF_LIVES_WITHOUT_CHECKPOINT = 10;
const LOADED_AT_ONCE = 100;
const LATEST = 'latest';

/** Users' recent use after one event of the log. */
export interface UseCheckpoint extends SavedUse {
  _id: typeof LATEST;
  /** Use that has decayed at another rate is of no help. */
  halfLifeSeconds: number;
  position: number;
  /** The id of that event. The checkpoint counts only while the log has that event at `position`. */
  event: string;
}

/**
 * Lets a scheduler that starts arrive at the same recent use as those that kept running, from a checkpoint and the
 * events after it. The collection `recent_use` is derived from the log, and can be dropped.
 */
@Injectable()
export class UseCheckpoints {
  private readonly halfLifeSeconds: number;
  private savedPosition = 0;

  constructor(
    private readonly journal: Journal,
    private readonly connections: Connections,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.halfLifeSeconds = policyFrom(settings).halfLifeSeconds;
  }

  async latest(): Promise<UseCheckpoint | undefined> {
    const checkpoint = await (
      await this.checkpoints()
    ).findOne({ _id: LATEST, halfLifeSeconds: this.halfLifeSeconds });
    if (!checkpoint || (await this.journal.store.idAt(checkpoint.position)) !== checkpoint.event)
      return undefined;
    this.savedPosition = checkpoint.position;
    return checkpoint;
  }

  /** Recent use at the position `until`, at which the containers `held` are Locked or Running. */
  async replay(checkpoint: UseCheckpoint | undefined, until: number, held: Container[]): Promise<SavedUse> {
    const use = new RecentUse(this.halfLifeSeconds);
    const states = new Map<string, Container>();
    const put = (container: Container | undefined, time?: number): void => {
      if (!container) return;
      use.update(container, time);
      if (hasEnded(container)) states.delete(container.uuid);
      else states.set(container.uuid, container);
    };

    let position = checkpoint?.position ?? (await this.startWithoutCheckpoint(until));
    const earlier =
      checkpoint?.held ?? held.flatMap((each) => (each.createdPosition <= position ? each.uuid : []));
    for await (const some of chunksOf(earlier, LOADED_AT_ONCE))
      for (const container of await Promise.all(some.map((uuid) => this.loadAt(uuid, position))))
        put(container, container?.startedAt ? millisecondsOf(container.startedAt) : undefined);
    if (checkpoint) use.restore(checkpoint);

    while (position < until)
      for (const event of await this.journal.read(position)) {
        position = event.position;
        if (position > until || kindOf(event.stream) !== 'container') continue;
        put(await this.stateAfter(event, states.get(event.stream)));
      }
    // A container that has been set aside is not charged for any longer.
    const stillHeld = new Set(held.map(({ uuid }) => uuid));
    for (const { uuid, modifiedAt } of states.values())
      if (!stillHeld.has(uuid)) use.release(uuid, millisecondsOf(modifiedAt));
    for (const container of held) use.update(container);
    return use.save();
  }

  /** Does not wait for the write. A later checkpoint makes up for one that fails. */
  saveIfDue(use: RecentUse, position: number): void {
    if (position - this.savedPosition < EVENTS_PER_CHECKPOINT) return;
    this.savedPosition = position;
    this.write(use.save(), position).catch((error: unknown) =>
      this.log.warn('Recent use could not be saved', { cause: messageOf(error) }),
    );
  }

  private async write(saved: SavedUse, position: number): Promise<void> {
    const event = (await this.journal.store.idAt(position)) ?? '';
    const checkpoints = await this.checkpoints();
    await checkpoints.replaceOne(
      { _id: LATEST },
      { ...saved, halfLifeSeconds: this.halfLifeSeconds, position, event },
      { upsert: true },
    );
  }

  private async startWithoutCheckpoint(until: number): Promise<number> {
    if (until === 0) return 0;
    const end = millisecondsOf(await this.journal.store.timeAt(until));
    const since = timestampOf(Math.max(end - HALF_LIVES_WITHOUT_CHECKPOINT * this.halfLifeSeconds * 1000, 0));
    const start = await this.journal.store.lastPosition(until, (time) => time < since);
    return Math.max(start, until - MAX_EVENTS_WITHOUT_CHECKPOINT);
  }

  /** A container whose earlier events were not read matters from its lock on, and is loaded then. */
  private async stateAfter(event: LogEvent, known: Container | undefined): Promise<Container | undefined> {
    if (!known && event.version > 1)
      return event.type === 'ContainerLocked' ? this.loadAt(event.stream, event.position) : undefined;
    try {
      return fold(known, event);
    } catch {
      // The cluster's state meets the same failure, and sets the container aside for it.
      return undefined;
    }
  }

  private async loadAt(uuid: string, position: number): Promise<Container | undefined> {
    try {
      return await this.journal.loadAt('container', uuid, position);
    } catch (error) {
      if (isPermanent(error)) return undefined;
      throw error;
    }
  }

  private async checkpoints(): Promise<Collection<UseCheckpoint>> {
    const { db } = await this.connections.storage();
    return db.collection('recent_use', { writeConcern: { w: 1 }, timeoutMS: DATABASE_CALL_LIMIT_MS });
  }
}
