import { audienceOf, kindOf } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { backoff, messageOf, Notifier, sleep, type Background, type Logger } from '@reprise/platform';
import type { Follower } from './records';
import { isPermanent } from './failures';
import type { SetAsideStore } from './set-aside-store';

/** A failure that comes this many times in a row sets an object aside. */
const TRIES = 3;
/** How often the store is read anyway: a message about a change may be lost, and retries come due. */
const POLL_MS = { withObjects: 10_000, withNone: 60_000 };

/** Makes each follower's `SetAside`. */
export class SetAsideFactory {
  constructor(
    readonly store: SetAsideStore,
    readonly journal: Journal,
    readonly background: Background,
    readonly log: Logger,
  ) {}

  of(follower: Follower): SetAside {
    return new SetAside(follower, this);
  }
}

/** Keeps one follower of the log going past the objects that it cannot handle. */
export class SetAside {
  /** The objects that are set aside, as far as this process knows. */
  private readonly known = new Set<string>();
  /** The retry that is under way. It may have several steps, so its success is recorded only at its end. */
  private retrying?: { uuid: string; succeeded: boolean };

  constructor(
    readonly follower: Follower,
    private readonly factory: SetAsideFactory,
  ) {}

  has(uuid: string): boolean {
    return this.known.has(uuid);
  }

  /**
   * Does some work on one object. If the work keeps failing, the object is set aside and the result is
   * false. If it succeeds, the object is taken off the list. An outage is rethrown.
   */
  async attempt(uuid: string, work: () => Promise<unknown> | void): Promise<boolean> {
    for (let tries = 1; ; tries++) {
      try {
        await work();
        break;
      } catch (error) {
        if (!isPermanent(error)) throw error;
        if (tries === TRIES || this.has(uuid)) {
          await this.add(uuid, error);
          return false;
        }
        await sleep(backoff(tries, 10));
      }
    }
    await this.remove(uuid);
    return true;
  }

  /**
   * Like `attempt`, for work that is cheaper on many objects at once, and can be repeated. After a failure
   * it halves the objects until it has found the objects at fault. Returns the UUIDs that it set aside.
   */
  async attemptAll(uuids: string[], work: (uuids: string[]) => Promise<unknown>): Promise<string[]> {
    const failed: string[] = [];
    const attemptSome = async (some: string[]): Promise<void> => {
      const [first] = some;
      if (first === undefined) return;
      if (some.length === 1) {
        if (!(await this.attempt(first, () => work(some)))) failed.push(first);
        return;
      }
      try {
        await work(some);
      } catch (error) {
        if (!isPermanent(error)) throw error;
        await attemptSome(some.slice(0, some.length >> 1));
        await attemptSome(some.slice(some.length >> 1));
      }
    };
    const failedBefore = uuids.filter((uuid) => this.has(uuid));
    await attemptSome(failedBefore.length > 0 ? uuids.filter((uuid) => !this.has(uuid)) : uuids);
    for (const uuid of failedBefore) await attemptSome([uuid]);
    return failed;
  }

  async add(uuid: string, error: unknown): Promise<void> {
    const { follower } = this;
    const { store, log } = this.factory;
    if (this.retrying?.uuid === uuid) this.retrying.succeeded = false;
    const audience = await this.audienceOf(uuid);
    await store.add({ follower, uuid, kind: kindOf(uuid) ?? null, audience, cause: messageOf(error) });
    if (!this.has(uuid)) log.error('An object was set aside', error, { follower, object: uuid });
    this.known.add(uuid);
  }

  async remove(uuid: string): Promise<void> {
    if (!this.has(uuid)) return;
    if (this.retrying?.uuid === uuid) {
      this.retrying.succeeded = true;
      return;
    }
    await this.factory.store.remove(this.follower, uuid);
    if (this.known.delete(uuid))
      this.factory.log.info('An object is no longer set aside', { follower: this.follower, object: uuid });
  }

  /**
   * Calls `retry` for each object that is set aside: when this process starts, when the object's retry is
   * due or asked for, and when another copy of the service has succeeded with it. `retry` ends in
   * `attempt`, `add` or `remove`.
   */
  keepRetrying(retry: (uuid: string) => Promise<unknown>): void {
    const { store, background } = this.factory;
    let starting = true;
    background.keepRunning(`Retrying what ${this.follower} set aside`, async (signal) => {
      const changed = new Notifier();
      let changes = 0;
      const unsubscribe = store.changes.subscribe(() => {
        changes++;
        changed.notify();
      });
      try {
        while (!signal.aborted) {
          const changesBefore = changes;
          await this.retryDue(retry, starting, signal);
          starting = false;
          const pollMs = this.known.size > 0 ? POLL_MS.withObjects : POLL_MS.withNone;
          if (changesBefore === changes) await changed.wait(pollMs, signal);
          // Waits a little, so that a burst of changes is read once.
          await sleep(100, signal);
        }
      } finally {
        unsubscribe();
      }
    });
  }

  private async retryDue(
    retry: (uuid: string) => Promise<unknown>,
    everything: boolean,
    signal: AbortSignal,
  ): Promise<void> {
    const before = [...this.known];
    const times = await this.factory.store.retryTimes(this.follower);
    const due = before.filter((uuid) => !times.has(uuid) && this.has(uuid));
    for (const [uuid, time] of times) {
      this.known.add(uuid);
      if (everything || time <= Date.now()) due.push(uuid);
    }
    if (due.length > 0) await this.factory.journal.sync();
    for (const uuid of due) {
      if (signal.aborted) return;
      const retrying = (this.retrying = { uuid, succeeded: false });
      await retry(uuid).finally(() => (this.retrying = undefined));
      if (retrying.succeeded) await this.remove(uuid);
    }
  }

  /** If the object cannot be loaded, its audience is the owner that its first event names. */
  private async audienceOf(uuid: string): Promise<string[]> {
    const { journal } = this.factory;
    const kind = kindOf(uuid);
    try {
      const state = kind && (await journal.load(kind, uuid));
      return state ? audienceOf(state) : [];
    } catch (error) {
      if (!isPermanent(error)) throw error;
      const [first] = await journal.store.streams.storedEvents([uuid]);
      return first?.owner ? [first.owner] : [];
    }
  }
}
