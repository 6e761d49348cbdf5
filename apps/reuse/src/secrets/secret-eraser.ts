import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { SecretStore } from '@reprise/access';
import type { LogEvent } from '@reprise/domain';
import { Subscriptions } from '@reprise/event-log';
import { Background, sleep } from '@reprise/platform';

const ERASE_PAUSE_MS = 1000;
const ERASE_EVENTS = 500;

/** Erases the values of a request's secret mounts and variables once the request is Final. */
@Injectable()
export class SecretEraser implements OnApplicationBootstrap {
  constructor(
    private readonly background: Background,
    private readonly subscriptions: Subscriptions,
    private readonly secrets: SecretStore,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Erasing secrets', (signal) =>
      this.subscriptions.consume('secrets', signal, (events) => this.erase(events, signal)),
    );
  }

  /** Nobody waits for an erasure, so this pauses to let events gather, and many requests share one write. */
  private async erase(events: LogEvent[], signal: AbortSignal): Promise<void> {
    const finalised = events.filter(({ type }) => type === 'RequestFinalised').map(({ stream }) => stream);
    if (finalised.length > 0) await this.secrets.erase(finalised);
    if (events.length < ERASE_EVENTS) await sleep(ERASE_PAUSE_MS, signal);
  }
}
