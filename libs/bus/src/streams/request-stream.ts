import {
  AckPolicy,
  DiscardPolicy,
  jetstream,
  JetStreamError,
  RetentionPolicy,
  StorageType,
  type Consumer,
  type JsMsg,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { PublicSubjects, Streams } from '@reprise/contracts';
import { messageOf, sleep, type Logger } from '@reprise/platform';
import type { Bus } from '../messaging/bus';
import { JetStreamCodes, ensureStream, managerOf, storedMessage, ignoring } from './streams';

const CONSUMER = 'intake';
const SUBJECTS = PublicSubjects.request('>');
/** The most messages that all copies of intake together handle at one time. */
const MAX_IN_FLIGHT = 128;
/** How soon another copy gets the messages of a copy that died. */
const ACK_WAIT_MS = 10_000;
/** A pull that stays empty this long is followed by a check that NATS still has the stream. */
const PULL_MS = 5000;
const FAILED_PULL_PAUSE_MS = 250;
const SHUTDOWN_MS = 2000;

export interface StoredMessage {
  sequence: number;
  subject: string;
  body: Uint8Array;
}

export interface Delivery extends StoredMessage {
  /** The same for every delivery of one message, and for no other message. */
  identity: string;
  attempt: number;
  /** When JetStream stored it, in milliseconds. */
  storedAt: number;
}

/** The stream in which publishers' messages wait. */
export class RequestStream {
  private readonly inFlight = new Map<number, Promise<void>>();
  private latestSequence = 0;

  constructor(
    private readonly bus: Bus,
    private readonly replicas: number,
    private readonly log: Logger,
  ) {}

  async ensure(): Promise<void> {
    await ensureStream(this.bus, {
      name: Streams.requests,
      description: 'Messages that Reprise has yet to handle.',
      subjects: [SUBJECTS],
      storage: StorageType.File,
      retention: RetentionPolicy.Workqueue,
      num_replicas: this.replicas,
      max_msgs: 100_000,
      discard: DiscardPolicy.New,
      // The shortest window allowed. Intake finds repeats by their user and body, and not by Nats-Msg-Id.
      duplicate_window: nanos(100),
      // Publishers ask for outcomes by sequence, so a stream that replaces a lost one must not reuse any.
      first_seq: Date.now() * 1000,
    });
  }

  /**
   * Passes messages to `handle`, many at a time, until `signal` aborts. A message is erased when `handle`
   * resolves, and is delivered again if `handle` rejects.
   */
  async consume(
    signal: AbortSignal,
    handle: (delivery: Delivery) => Promise<void>,
    erased: (sequence: number) => void,
  ): Promise<void> {
    const receive = (message: JsMsg): void => {
      this.latestSequence = Math.max(this.latestSequence, message.seq);
      if (!this.inFlight.has(message.seq))
        this.inFlight.set(message.seq, this.process(message, signal, handle, erased));
    };
    try {
      while (!signal.aborted) {
        const consumer = await this.consumer();
        for (let busy = true; busy && !signal.aborted;) busy = await this.pull(consumer, signal, receive);
      }
    } finally {
      if (signal.aborted) await this.waitForHandlers();
    }
  }

  /** The first message that is still waiting, from `sequence` on. */
  async from(sequence: number): Promise<StoredMessage | undefined> {
    const found = await storedMessage(this.bus, Streams.requests, { seq: sequence, next_by_subj: SUBJECTS });
    return found && { sequence: found.seq, subject: found.subject, body: found.data };
  }

  /** Whether this copy is handling the message now. */
  isHandling(sequence: number): boolean {
    return this.inFlight.has(sequence);
  }

  /** Whether the message is later than every message that this copy has received. */
  isAhead(sequence: number): boolean {
    return sequence > this.latestSequence;
  }

  async holds(sequence: number): Promise<boolean> {
    return (await storedMessage(this.bus, Streams.requests, { seq: sequence })) !== undefined;
  }

  /** Fetches one batch. False if it was empty or was cut short, and so the stream and consumer need a check. */
  private async pull(
    consumer: Consumer,
    signal: AbortSignal,
    receive: (message: JsMsg) => void,
  ): Promise<boolean> {
    const messages = await consumer.fetch({ max_messages: 32, expires: PULL_MS });
    const stop = (): void => void messages.close();
    signal.addEventListener('abort', stop);
    // The server ends each pull, unless it has lost that pull, or may not deliver to this copy.
    const overdue = setTimeout(stop, PULL_MS * 2);
    let received = false;
    try {
      for await (const message of messages) {
        received = true;
        receive(message);
      }
      return received;
    } catch (error) {
      // JetStream ends a pull with an error when its leader changes, or the consumer is deleted.
      if (!(error instanceof JetStreamError)) throw error;
      this.log.debug('A pull was cut short', { cause: error.message });
      await sleep(FAILED_PULL_PAUSE_MS, signal);
      return false;
    } finally {
      clearTimeout(overdue);
      signal.removeEventListener('abort', stop);
    }
  }

  private async consumer(): Promise<Consumer> {
    await this.ensure();
    const { consumers } = await managerOf(this.bus);
    if (!(await consumers.info(Streams.requests, CONSUMER).catch(ignoring(JetStreamCodes.noConsumer)))) {
      await consumers.add(Streams.requests, {
        durable_name: CONSUMER,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(ACK_WAIT_MS),
        max_ack_pending: MAX_IN_FLIGHT,
      });
    }
    return jetstream(this.bus.connection.nats).consumers.get(Streams.requests, CONSUMER);
  }

  private async process(
    message: JsMsg,
    signal: AbortSignal,
    handle: (delivery: Delivery) => Promise<void>,
    erased: (sequence: number) => void,
  ): Promise<void> {
    const { seq: sequence, subject, data: body, info } = message;
    const isOpen = (): boolean => !this.bus.connection.nats.isClosed();
    const heartbeat = setInterval(() => isOpen() && message.working(), ACK_WAIT_MS / 4).unref();
    try {
      const identity = `${sequence}@${info.timestampNanos}`;
      const storedAt = info.timestampNanos / 1e6;
      await handle({ sequence, subject, body, identity, attempt: info.deliveryCount, storedAt });
      // An acknowledgement would only mark the message as deleted, and leave its token in the stream's file.
      const { streams } = await managerOf(this.bus);
      await streams.deleteMessage(Streams.requests, sequence, true).catch(async (error: unknown) => {
        if (await this.holds(sequence)) throw error;
      });
      erased(sequence);
    } catch (error) {
      if (!signal.aborted)
        this.log.warn('A message will be delivered again', { sequence, cause: messageOf(error) });
      if (isOpen()) message.nak(1000);
    } finally {
      clearInterval(heartbeat);
      this.inFlight.delete(sequence);
    }
  }

  /** A message that takes longer, as when an image is pulled, is left to another copy. */
  private async waitForHandlers(): Promise<void> {
    const done = new AbortController();
    void Promise.all(this.inFlight.values()).then(() => done.abort());
    await sleep(SHUTDOWN_MS, done.signal);
  }
}
