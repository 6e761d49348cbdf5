import { randomUUID } from 'node:crypto';
import { Controller, type OnApplicationBootstrap } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ObjectCommand, ReuseSubjects, type Written } from '@reprise/contracts';
import { deadlineOf, entriesOf, kindOf, timestampOf, type LogEvent, type Timestamp } from '@reprise/domain';
import { Journal, Subscriptions } from '@reprise/event-log';
import { Background, inParallel, awaitAll } from '@reprise/platform';
import { chunksOf, Finder, LookupRows, NEVER } from '@reprise/read-models';
import { SettlementBatcher, type Origin } from './batcher';
import { DisabledWork } from './disabled-work';

const EXPIRY_CHECK_MS = 1000;
/** One event may affect thousands of requests. Later events are handled meanwhile, up to this many batches. */
const BATCHES_AT_ONCE = 64;
/** This many of one event's requests are settled at a time, so that other users' requests are not held up. */
const REQUESTS_AT_ONCE = 256;

type Affected = 'request' | 'children' | 'claims and children';

/**
 * Which requests each type of event may leave with a step to take: the event's own request, or some of its container's
 * requests.
 */
const AFFECTED: Partial<Record<LogEvent['type'], Affected>> = {
  RequestCommitted: 'request',
  RequestDeferred: 'request',
  RequestPlanned: 'request',
  RequestBlocked: 'request',
  RequestPreviewed: 'request',
  RequestPrioritised: 'request',
  RequestCancelled: 'request',
  RequestContainerChosen: 'request',
  RequestDeleted: 'request',
  ContainerClaimed: 'children',
  ContainerReleased: 'children',
  ContainerStopRequested: 'children',
  ContainerCompleted: 'claims and children',
  ContainerCancelled: 'claims and children',
  ContainerDropped: 'claims and children',
};

const ownOrigin = (id = randomUUID()): Origin => ({ causation: id, correlation: id });

/**
 * Starts settling a request when intake asks, when an event affects the request, or when a deadline passes.
 */
@Controller()
export class SettlementTriggers implements OnApplicationBootstrap {
  /** While the log stays at `position`, no request expires before `until`. */
  private quiet?: { position: number; until: Timestamp | undefined };

  constructor(
    private readonly background: Background,
    private readonly subscriptions: Subscriptions,
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly batcher: SettlementBatcher,
    private readonly disabledWork: DisabledWork,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following the log', (signal) =>
      this.subscriptions.consume('reuse', signal, (events) => this.react(events), BATCHES_AT_ONCE),
    );
    this.background.every('Expiring requests', EXPIRY_CHECK_MS, () => this.expire());
    this.batcher.setAside.keepRetrying((uuid) =>
      kindOf(uuid) === 'container'
        ? this.settleRequestsOf(uuid, ownOrigin())
        : this.batcher.settle(uuid, ownOrigin()),
    );
  }

  /** Intake waits for this before it replies to its client. */
  @MessagePattern(ReuseSubjects.settle)
  async settle(@Payload() { uuid, position, id, correlation }: ObjectCommand): Promise<Written> {
    await this.journal.reach(position);
    await this.batcher.settle(uuid, { causation: id, correlation });
    return { uuid, position: this.journal.position };
  }

  private async react(events: LogEvent[]): Promise<void> {
    const work = new Map<string, () => Promise<void>>();
    for (const { type, stream, id, correlation } of events) {
      const origin = { causation: id, correlation };
      const affected = AFFECTED[type];
      if (affected === 'request') work.set(stream, () => this.batcher.settle(stream, origin));
      else if (affected)
        work.set(`${affected} ${stream}`, () => this.settleRequestsOf(stream, origin, affected));
    }
    await awaitAll([...Array.from(work.values(), (each) => each()), this.disabledWork.react(events)]);
  }

  /** Settles the requests that depend on a container. A container that cannot be loaded is set aside. */
  private async settleRequestsOf(
    uuid: string,
    origin: Origin,
    affected: Affected = 'claims and children',
  ): Promise<void> {
    let requests: string[] = [];
    await this.batcher.setAside.attempt(uuid, async () => {
      const { claims = [], children = [] } = (await this.journal.load('container', uuid)) ?? {};
      const claiming = affected === 'children' ? [] : entriesOf(claims).map(({ request }) => request);
      requests = claiming.concat(entriesOf(children));
    });
    await inParallel(requests, Math.min(requests.length, REQUESTS_AT_ONCE), (request) =>
      this.batcher.settle(request, origin),
    );
  }

  private async expire(): Promise<void> {
    const now = timestampOf(Date.now());
    if (this.quiet?.position === this.journal.position && (this.quiet.until ?? NEVER) > now) return;
    const { generation, position } = await this.lookupRows.checkpointAt(0);
    const finder = new Finder(generation);
    const until = await finder.firstDue();
    this.quiet = { position, until };
    if ((until ?? NEVER) > now) return;
    for await (const some of chunksOf(finder.dueBy(now), REQUESTS_AT_ONCE)) {
      const requests = await Promise.all(some.map((uuid) => this.overdue(uuid, now)));
      const due = requests.flat().filter((request) => !this.batcher.setAside.has(request));
      await inParallel(due, Math.min(due.length, REQUESTS_AT_ONCE), (request) =>
        this.batcher.settle(request, ownOrigin()),
      );
    }
  }

  /** An expired request itself, or those of a container's requests that have reached their own time limits. */
  private async overdue(uuid: string, now: Timestamp): Promise<string[]> {
    const container = await this.journal.load('container', uuid);
    if (!container) return [uuid];
    return entriesOf(container.claims)
      .filter((claim) => (deadlineOf(container, claim) ?? NEVER) <= now)
      .map(({ request }) => request);
  }
}
