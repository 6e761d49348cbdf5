import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { isWaiting, timestampOf, type LogEvent, type Timestamp } from '@reprise/domain';
import { Journal, Subscriptions } from '@reprise/event-log';
import { awaitAll, Background, Batcher, inParallel, Logger, messageOf } from '@reprise/platform';
import { chunksOf, NEVER } from '@reprise/read-models';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { Blocker } from './blocker';
import { WaitAdvancer, type Scope } from './wait-advancer';
import { Waiters } from './waiters';

const FOLLOWER = 'waiting';
const TIME_CHECK_MS = 250;
/** One user's long work leaves its batches of events open. Other users' events are handled meanwhile. */
const BATCHES_AT_ONCE = 10_000;
const REQUESTS_AT_ONCE = 64;
const FAILURES_AT_ONCE = 2000;

/**
 * Advances a wait when an event may have ended it, or when its time has come. Each user's work has a queue of its
 * own. Nothing is held for a request while it waits.
 */
@Injectable()
export class WaitTriggers implements OnApplicationBootstrap {
  private readonly setAside: SetAside;
  private readonly advances = new Batcher<[uuid: string, scope: Scope]>(async (items) => {
    const whole = new Set(items.flatMap(([uuid, scope]) => (scope === 'all' ? uuid : [])));
    const uuids = new Set(items.map(([uuid]) => uuid));
    await awaitAll(
      Array.from(uuids, (uuid) => this.advance(uuid, whole.has(uuid) ? 'all' : 'until unfinished')),
    );
  }, REQUESTS_AT_ONCE);
  private readonly failures = new Batcher<string>(
    (uuids, user) => this.blocker.blockDependants(user, [...new Set(uuids)], this.setAside),
    FAILURES_AT_ONCE,
  );
  /** Times up to `until` have been seen to. While the waiters keep this `version`, the first after that is `next`. */
  private clock?: { until: Timestamp; version: number; next: Timestamp | undefined };

  constructor(
    private readonly background: Background,
    private readonly subscriptions: Subscriptions,
    private readonly journal: Journal,
    private readonly waiters: Waiters,
    private readonly advancer: WaitAdvancer,
    private readonly blocker: Blocker,
    private readonly log: Logger,
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of(FOLLOWER);
  }

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following the log for waiting requests', (signal) => this.follow(signal));
    this.background.every('Ending waits for a time', TIME_CHECK_MS, () => this.checkTime());
    this.setAside.keepRetrying((uuid) => this.advance(uuid, 'all'));
  }

  /** With no checkpoint, it looks at the requests that wait now, and not at the log's whole history. */
  private async follow(signal: AbortSignal): Promise<void> {
    if (!(await this.subscriptions.hasCheckpoint(FOLLOWER))) {
      const { position } = this.journal;
      for await (const uuids of chunksOf(this.waiters.all(), REQUESTS_AT_ONCE)) {
        if (signal.aborted) return;
        await this.enqueue(uuids, 'all');
      }
      await this.subscriptions.skipTo(FOLLOWER, position);
    }
    await this.subscriptions.consume(FOLLOWER, signal, (events) => this.react(events), BATCHES_AT_ONCE);
  }

  private react(events: LogEvent[]): Promise<void> {
    const work = new Set<Promise<void>>();
    const [succeeded, prioritised]: [string[], string[]] = [[], []];
    for (const event of events) {
      const [uuid, user] = [event.stream, event.owner as string];
      switch (event.type) {
        // A dependency may have ended after it was read for one of these two events, and before the event.
        case 'RequestDeferred':
          work.add(this.advances.add(user, [uuid, 'all']));
          break;
        case 'RequestWaitAdvanced':
          work.add(this.advances.add(user, [uuid, 'until unfinished']));
          break;
        // The request may have been cancelled until now, and so have been passed over.
        case 'RequestPrioritised':
          prioritised.push(uuid);
          break;
        case 'RequestFinalised':
          if (event.data.outcome === 'succeeded') succeeded.push(uuid);
          else work.add(this.failures.add(user, uuid));
          break;
        case 'RequestBlocked':
        case 'RequestCancelled':
        case 'RequestDeleted':
        case 'RequestLapsed':
          work.add(this.failures.add(user, uuid));
          break;
        default:
      }
    }
    work.add(this.enqueue(prioritised, 'all'));
    work.add(this.waiters.awaiting(succeeded).then((uuids) => this.enqueue(uuids, 'until unfinished')));
    return awaitAll([...work]).then(() => undefined);
  }

  /** Does not wait for the work, which would let one user's requests delay those that are due later. */
  private async checkTime(): Promise<void> {
    const { clock } = this;
    const { version } = this.waiters;
    const now = timestampOf(Date.now());
    if (clock?.version === version && (clock.next ?? NEVER) > now) return;
    const { uuids, next } = await this.waiters.due(clock?.until ?? '', now);
    if (this.clock === clock) this.clock = { until: now, version, next };
    this.enqueue(uuids, 'until unfinished').catch((error: unknown) => {
      this.clock = undefined;
      if (!this.background.signal.aborted)
        this.log.warn('Ending waits for a time failed, and will be tried again', { cause: messageOf(error) });
    });
  }

  /** Puts each request that still waits in its user's queue, and resolves when all have been advanced. */
  private async enqueue(uuids: string[], scope: Scope): Promise<void> {
    const work = new Set<Promise<void>>();
    await inParallel(uuids, Math.min(uuids.length, REQUESTS_AT_ONCE), async (uuid) => {
      // A request that cannot be loaded meets the same failure in a queue of its own, and is set aside for it.
      const user = await this.journal.load('request', uuid).then(
        (request) => (isWaiting(request) ? request.user : undefined),
        () => uuid,
      );
      if (user === undefined) return;
      const done = this.advances.add(user, [uuid, scope]);
      // The failure is reported below, which may be later than it happens.
      if (!work.has(done)) done.catch(() => undefined);
      work.add(done);
    });
    await awaitAll([...work]);
  }

  /** A request that was set aside may have missed a failure, so all of its dependencies are looked at. */
  private async advance(uuid: string, scope: Scope): Promise<void> {
    this.background.signal.throwIfAborted();
    await this.setAside.attempt(uuid, () =>
      this.advancer.advance(uuid, this.setAside.has(uuid) ? 'all' : scope),
    );
  }
}
