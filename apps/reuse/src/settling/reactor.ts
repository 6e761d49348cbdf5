import { randomUUID } from 'node:crypto';
import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { timestampOf, type LogEvent, type Timestamp } from '@reprise/domain';
import { Journal, Subscriptions } from '@reprise/event-log';
import { Background, sleep } from '@reprise/platform';
import { Finder, NEVER, Views } from '@reprise/read-models';
import { SecretStore } from '@reprise/runtime';
import { Settler, type Origin } from './settler';

const EXPIRY_CHECK_MS = 1000;
const ERASE_PAUSE_MS = 1000;
const ERASE_EVENTS = 500;

/** Settles the requests that events, or the passing of time, may have unsettled. */
@Injectable()
export class Reactor implements OnApplicationBootstrap {
  /** While the log stays at `position`, no request expires before `until`. */
  private quiet?: { position: number; until: Timestamp | undefined };
  constructor(
    private readonly background: Background,
    private readonly subscriptions: Subscriptions,
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly secrets: SecretStore,
    private readonly settler: Settler,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keep('Following the log', (signal) =>
      this.subscriptions.consume('reuse', signal, (events) => this.react(events)),
    );
    this.background.keep('Erasing secrets', (signal) =>
      this.subscriptions.consume('secrets', signal, (events) => this.eraseSecrets(events, signal)),
    );
    this.background.every('Expiring requests', EXPIRY_CHECK_MS, () => this.expire());
  }

  private async react(events: LogEvent[]): Promise<void> {
    const unsettled = new Map<string, Origin>();
    for (const event of events) {
      for (const request of await this.affectedBy(event))
        unsettled.set(request, { causation: event.id, correlation: event.correlation });
    }
    await Promise.all(Array.from(unsettled, ([request, origin]) => this.settler.settle(request, origin)));
  }

  /** Nobody waits for this, so it lets events gather, and many requests share one write. */
  private async eraseSecrets(events: LogEvent[], signal: AbortSignal): Promise<void> {
    const finalised = events.filter(({ type }) => type === 'RequestFinalised').map(({ stream }) => stream);
    if (finalised.length > 0) await this.secrets.erase(finalised);
    if (events.length < ERASE_EVENTS) await sleep(ERASE_PAUSE_MS, signal);
  }

  private async affectedBy({ type, stream }: LogEvent): Promise<string[]> {
    switch (type) {
      case 'RequestCommitted':
      case 'RequestPreviewed':
      case 'RequestPrioritised':
      case 'RequestCancelled':
      case 'RequestContainerChosen':
      case 'RequestDeleted':
        return [stream];
      case 'ContainerClaimed':
      case 'ContainerReleased':
      case 'ContainerStopRequested':
        return (await this.journal.load('container', stream))?.children ?? [];
      case 'ContainerCompleted':
      case 'ContainerCancelled':
      case 'ContainerDropped': {
        const container = await this.journal.load('container', stream);
        return container ? [...container.claims.map(({ request }) => request), ...container.children] : [];
      }
      default:
        return [];
    }
  }

  private async expire(): Promise<void> {
    const now = timestampOf(Date.now());
    if (this.quiet?.position === this.journal.position && (this.quiet.until ?? NEVER) > now) return;
    const { generation, position } = await this.views.checkpointAt(0);
    const finder = new Finder(generation);
    const until = await finder.firstDue();
    this.quiet = { position, until };
    if ((until ?? NEVER) > now) return;
    for await (const request of finder.requestsDueBy(now)) {
      const id = randomUUID();
      await this.settler.settle(request, { causation: id, correlation: id });
    }
  }
}
