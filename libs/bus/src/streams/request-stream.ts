import {
  AckPolicy,
  DiscardPolicy,
  nanos,
  RetentionPolicy,
  StorageType,
  type Consumer,
  type JsMsg,
} from 'nats';
import { PublicSubjects, Streams } from '@reprise/contracts';
import { messageOf, sleep, type Logger } from '@reprise/platform';
import type { Bus } from '../connection/bus';
import { Codes, ensureStream, managerOf, storedMessage, unless } from './streams';

const CONSUMER = 'intake';
const SUBJECTS = PublicSubjects.request('>');
/** Over all copies of intake. */
const MAX_IN_HAND = 128;
/** How soon another copy gets the messages of one that died. */
const ACK_WAIT_MS = 10_000;
/** A pull that stays empty this long is followed by a check that NATS still has the stream. */
const PULL_MS = 5000;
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
  private readonly inHand = new Map<number, Promise<void>>();
  private latest = 0;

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
      // The shortest there is. A repeat is judged by its user and body, which Nats-Msg-Id knows nothing of.
      duplicate_window: nanos(100),
      // Publishers ask for outcomes by sequence, so a stream that replaces a lost one must not reuse any.
      first_seq: Date.now() * 1000,
    });
  }

  /**
   * Hands over messages, many at a time, until `signal` aborts. One is erased when `handle` resolves,
   * and is delivered again if it rejects.
   */
  async consume(
    signal: AbortSignal,
    handle: (delivery: Delivery) => Promise<void>,
    erased: (sequence: number) => void,
  ): Promise<void> {
    try {
      while (!signal.aborted) {
        const consumer = await this.consumer();
        for (let busy = true; busy && !signal.aborted;) {
          const messages = await consumer.fetch({ max_messages: 32, expires: PULL_MS });
          const stop = (): void => void messages.close();
          signal.addEventListener('abort', stop);
          // The server ends each pull, unless it has lost that pull, or may not deliver to this copy.
          const overdue = setTimeout(stop, PULL_MS * 2);
          busy = false;
          try {
            for await (const message of messages) {
              busy = true;
              this.latest = Math.max(this.latest, message.seq);
              if (!this.inHand.has(message.seq))
                this.inHand.set(message.seq, this.work(message, signal, handle, erased));
            }
          } finally {
            clearTimeout(overdue);
            signal.removeEventListener('abort', stop);
          }
        }
      }
    } finally {
      if (signal.aborted) await this.finish();
    }
  }

  /** The first message that is still waiting, from `sequence` on. */
  async from(sequence: number): Promise<StoredMessage | undefined> {
    const found = await storedMessage(this.bus, Streams.requests, { seq: sequence, next_by_subj: SUBJECTS });
    return found && { sequence: found.seq, subject: found.subject, body: found.data };
  }

  /** Whether this copy is handling the message now. */
  isHandling(sequence: number): boolean {
    return this.inHand.has(sequence);
  }

  /** Whether the message is later than all that this copy has been given. */
  isAhead(sequence: number): boolean {
    return sequence > this.latest;
  }

  async holds(sequence: number): Promise<boolean> {
    return (await storedMessage(this.bus, Streams.requests, { seq: sequence })) !== undefined;
  }

  private async consumer(): Promise<Consumer> {
    await this.ensure();
    const { consumers } = await managerOf(this.bus);
    if (!(await consumers.info(Streams.requests, CONSUMER).catch(unless(Codes.noConsumer)))) {
      await consumers.add(Streams.requests, {
        durable_name: CONSUMER,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(ACK_WAIT_MS),
        max_ack_pending: MAX_IN_HAND,
      });
    }
    return this.bus.connection.jetstream().consumers.get(Streams.requests, CONSUMER);
  }

  private async work(
    message: JsMsg,
    signal: AbortSignal,
    handle: (delivery: Delivery) => Promise<void>,
    erased: (sequence: number) => void,
  ): Promise<void> {
    const { seq: sequence, subject, data: body, info } = message;
    const isOpen = (): boolean => !this.bus.connection.isClosed();
    const heartbeat = setInterval(() => isOpen() && message.working(), ACK_WAIT_MS / 4).unref();
    try {
      const identity = `${sequence}@${info.timestampNanos}`;
      const storedAt = info.timestampNanos / 1e6;
      await handle({ sequence, subject, body, identity, attempt: info.deliveryCount, storedAt });
      // An acknowledgement would only mark it as deleted, and leave its token in the stream's file.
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
      this.inHand.delete(sequence);
    }
  }

  /** What takes longer, such as pulling an image, is left to another copy. */
  private async finish(): Promise<void> {
    const done = new AbortController();
    void Promise.all(this.inHand.values()).then(() => done.abort());
    await sleep(SHUTDOWN_MS, done.signal);
  }
}
