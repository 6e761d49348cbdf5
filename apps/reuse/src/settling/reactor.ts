import { randomUUID } from 'node:crypto';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { SecretStore } from '@reprise/access';
import { deadlineOf, entriesOf, kindOf, timestampOf, type LogEvent, type Timestamp } from '@reprise/domain';
import { Journal, Subscriptions } from '@reprise/event-log';
import { Background, inParallel, sleep, awaitAll } from '@reprise/platform';
import { chunksOf, Finder, LookupRows, NEVER } from '@reprise/read-models';
import { Settler, type Origin } from './settler';

const EXPIRY_CHECK_MS = 1000;
const ERASE_PAUSE_MS = 1000;
const ERASE_EVENTS = 500;
/** One event may unsettle thousands of requests. Later events are handled meanwhile, up to this many batches. */
const BATCHES_AT_ONCE = 64;
/** Of one event's requests, this many are settled at a time, so that other users' requests get turns between. */
const REQUESTS_AT_ONCE = 256;

type Affected = 'request' | 'children' | 'claims and children';

/** Whom each type of event may unsettle: its own request, or some of its container's requests. */
const AFFECTED: Partial<Record<LogEvent['type'], Affected>> = {
  RequestCommitted: 'request',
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

/** Settles the requests that events, or the passing of time, may have unsettled. */
@Injectable()
export class Reactor implements OnApplicationBootstrap {
  /** While the log stays at `position`, no request expires before `until`. */
  private quiet?: { position: number; until: Timestamp | undefined };
  constructor(
    private readonly background: Background,
    private readonly subscriptions: Subscriptions,
    private readonly journal: Journal,
    private readonly lookupRows: LookupRows,
    private readonly secrets: SecretStore,
    private readonly settler: Settler,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Following the log', (signal) =>
      this.subscriptions.consume('reuse', signal, (events) => this.react(events), BATCHES_AT_ONCE),
    );
    this.background.keepRunning('Erasing secrets', (signal) =>
      this.subscriptions.consume('secrets', signal, (events) => this.eraseSecrets(events, signal)),
    );
    this.background.every('Expiring requests', EXPIRY_CHECK_MS, () => this.expire());
    this.settler.setAside.keepRetrying((uuid) =>
      kindOf(uuid) === 'container'
        ? this.settleAround(uuid, ownOrigin())
        : this.settler.settle(uuid, ownOrigin()),
    );
  }

  private async react(events: LogEvent[]): Promise<void> {
    const work = new Map<string, () => Promise<void>>();
    for (const { type, stream, id, correlation } of events) {
      const origin = { causation: id, correlation };
      const affected = AFFECTED[type];
      if (affected === 'request') work.set(stream, () => this.settler.settle(stream, origin));
      else if (affected) work.set(`${affected} ${stream}`, () => this.settleAround(stream, origin, affected));
    }
    await awaitAll(Array.from(work.values(), (each) => each()));
  }

  /** Settles the requests that depend on a container. A container that cannot be loaded is set aside. */
  private async settleAround(
    uuid: string,
    origin: Origin,
    affected: Affected = 'claims and children',
  ): Promise<void> {
    let requests: string[] = [];
    await this.settler.setAside.attempt(uuid, async () => {
      const { claims = [], children = [] } = (await this.journal.load('container', uuid)) ?? {};
      const claiming = affected === 'children' ? [] : entriesOf(claims).map(({ request }) => request);
      requests = claiming.concat(entriesOf(children));
    });
    await inParallel(requests, Math.min(requests.length, REQUESTS_AT_ONCE), (request) =>
      this.settler.settle(request, origin),
    );
  }

  /** Nobody waits for this, so it lets events gather, and many requests share one write. */
  private async eraseSecrets(events: LogEvent[], signal: AbortSignal): Promise<void> {
    const finalised = events.filter(({ type }) => type === 'RequestFinalised').map(({ stream }) => stream);
    if (finalised.length > 0) await this.secrets.erase(finalised);
    if (events.length < ERASE_EVENTS) await sleep(ERASE_PAUSE_MS, signal);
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
      const due = requests.flat().filter((request) => !this.settler.setAside.has(request));
      await inParallel(due, Math.min(due.length, REQUESTS_AT_ONCE), (request) =>
        this.settler.settle(request, ownOrigin()),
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
