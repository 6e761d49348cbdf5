import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, EventStream, replicasOf } from '@reprise/bus';
import type { LogEvent } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Background, Logger, Settings, sleep } from '@reprise/platform';
import { SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { portionOf, publicationOf } from './cloud-event';

const BATCH = 500;
/** The first event after a quiet spell goes at once. Those on its heels gather for this long, and share a round. */
const GATHER_MS = 15;
/** How soon an idle projector notices that NATS has lost the stream. */
const IDLE_CHECK_MS = 5000;
/** How soon one that stands by notices that the other has stopped. */
const CHECK_MS = 1000;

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
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of('feed');
    this.stream = new EventStream(bus, replicasOf(settings));
  }

  async onApplicationBootstrap(): Promise<void> {
    // Subscribers may look for the stream at once. A failure is met again, and reported, by the loop.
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

  /** A stream that holds another history, as after MongoDB is restored from a backup, yields to the log. */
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

  /** Returns when the stream is not where this copy left it. */
  private async publish(position: number, signal: AbortSignal): Promise<void> {
    for (const start = position; !signal.aborted;) {
      await this.journal.waitForEventAfter(position, IDLE_CHECK_MS, signal);
      if (signal.aborted) return;
      const events = await this.journal.read(position, BATCH);
      const portion = portionOf(events, this.stream.maxBodyBytes);
      for (const [index, { fault }] of portion.entries())
        if (fault) await this.setAside.add((events[index] as LogEvent).stream, fault);
      const ours =
        portion.length > 0
          ? await this.stream.append(portion, position === start)
          : (await this.stream.position()) === position;
      if (!ours) return;
      position += portion.length;
      if (this.journal.position - position < portion.length) await sleep(GATHER_MS, signal);
    }
  }

  /** Copies that race store nothing twice, but plain subscribers would hear both. So the loser waits. */
  private async standBy(signal: AbortSignal): Promise<void> {
    for (let before = -1; !signal.aborted;) {
      const due = this.journal.position;
      await sleep(CHECK_MS, signal);
      if (signal.aborted) return;
      const position = await this.stream.position();
      if (position === before && position !== due) return;
      before = position;
    }
  }
}
