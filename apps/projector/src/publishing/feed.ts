import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, EventStream, replicasOf } from '@reprise/bus';
import type { LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, Logger, Settings, sleep } from '@reprise/platform';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { batchOf, publicationOf } from './cloud-event';

const BATCH = 500;
/** After an idle time the first event is published at once. The events that follow wait this long, to share a batch. */
const BATCH_DELAY_MS = 15;
/** How soon an idle projector notices that NATS has lost the stream. */
const IDLE_CHECK_MS = 5000;
/** How soon a projector on standby notices that the publishing projector has stopped. */
const STANDBY_CHECK_MS = 1000;

/** Keeps JetStream's copy of the log up with the log, and builds it anew when it is lost. */
@Injectable()
export class Feed implements OnApplicationBootstrap {
  private readonly stream: EventStream;
  private readonly setAside: SetAside;

  constructor(
    private readonly background: Background,
    private readonly journal: Journal,
    private readonly log: Logger,
    bus: Bus,
    settings: Settings,
    setAsideFactory: SetAsideFactory,
  ) {
    this.setAside = setAsideFactory.of('feed');
    this.stream = new EventStream(bus, replicasOf(settings));
  }

  async onApplicationBootstrap(): Promise<void> {
    // Subscribers may look for the stream at once. If this fails, the loop fails too, and reports the cause.
    await this.stream.position().catch(() => undefined);
    this.background.keepRunning('Publishing the log', async (signal) => {
      while (!signal.aborted) {
        await this.publish(await this.resume(), signal);
        await this.standBy(signal);
      }
    });
    this.setAside.keepRetrying((uuid) => this.setAside.attempt(uuid, () => this.checkPublishable(uuid)));
  }

  /** A message in the stream cannot be replaced, so a retry only finds out whether the cause has gone. */
  private async checkPublishable(uuid: string): Promise<void> {
    await this.stream.position();
    for await (const { events } of this.journal.history([uuid])) {
      for (const event of events) {
        const { fault } = publicationOf(event, this.stream.maxBodyBytes);
        if (fault) throw fault;
      }
    }
  }

  /** The position to publish after. A stream with another history, as after a restore of MongoDB, is dropped. */
  private async resume(): Promise<number> {
    const position = await this.stream.position();
    if (position === 0) return 0;
    await this.journal.sync();
    const [event] = await this.journal.read(position - 1, 1);
    if (event && ((await this.stream.idAt(position)) ?? event.id) === event.id) return position;
    this.log.warn('The stream of events is not a copy of this log, and will be built anew', { position });
    await this.stream.drop();
    return this.stream.position();
  }

  /** Publishes until the stream's position is not where this projector left it. */
  private async publish(position: number, signal: AbortSignal): Promise<void> {
    for (const start = position; !signal.aborted;) {
      await this.journal.waitForEventAfter(position, IDLE_CHECK_MS, signal);
      if (signal.aborted) return;
      const events = await this.journal.read(position, BATCH);
      const batch = batchOf(events, this.stream.maxBodyBytes);
      for (const [index, { fault }] of batch.entries())
        if (fault) await this.setAside.add((events[index] as LogEvent).stream, fault);
      const ours =
        batch.length > 0
          ? await this.stream.append(batch, position === start)
          : (await this.stream.position()) === position;
      if (!ours) return;
      position += batch.length;
      if (this.journal.position - position < batch.length) await sleep(BATCH_DELAY_MS, signal);
    }
  }

  /** Waits while another projector publishes. JetStream would drop the duplicates, but plain subscribers would get both. */
  private async standBy(signal: AbortSignal): Promise<void> {
    for (let before = -1; !signal.aborted;) {
      const due = this.journal.position;
      await sleep(STANDBY_CHECK_MS, signal);
      if (signal.aborted) return;
      const position = await this.stream.position();
      if (position === before && position !== due) return;
      before = position;
    }
  }
}
