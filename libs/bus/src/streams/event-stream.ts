import { jetstream, StorageType } from '@nats-io/jetstream';
import { headers, type MsgHdrs } from '@nats-io/transport-node';
import { Streams, type CloudEvent } from '@reprise/contracts';
import type { Bus } from '../messaging/bus';
import { JetStreamCodes, ensureStream, managerOf, storedMessage, ignoring } from './streams';

/** More than the headers that `append` sends. */
const HEADER_BYTES = 128;

export interface Publication {
  subject: string;
  position: number;
  body: string;
}

export function cloudEventHeaders(): MsgHdrs {
  const result = headers();
  result.set('Content-Type', 'application/cloudevents+json');
  return result;
}

/** The log's copy in JetStream. A message's sequence is its event's position, so the stream is its own checkpoint. */
export class EventStream {
  /** The stream's own limit on a message, as `position` last read it. An operator may have set one. */
  private maxMessageBytes = Infinity;

  constructor(
    private readonly bus: Bus,
    private readonly replicas: number,
  ) {}

  /** The largest body that the server and the stream both take. */
  get maxBodyBytes(): number {
    return (
      Math.min(this.bus.connection.nats.info?.max_payload ?? Infinity, this.maxMessageBytes) - HEADER_BYTES
    );
  }

  /** The last position that was published. Makes the stream if it is missing. */
  async position(): Promise<number> {
    const { state, config } = await ensureStream(this.bus, {
      name: Streams.events,
      description: "Reprise's log. A message's sequence is its event's position.",
      subjects: ['reprise.events.>'],
      storage: StorageType.File,
      num_replicas: this.replicas,
    });
    this.maxMessageBytes = config.max_msg_size > 0 ? config.max_msg_size : Infinity;
    return state.last_seq;
  }

  /** Undefined if the stream's limits have removed that event. */
  async idAt(position: number): Promise<string | undefined> {
    const message = await storedMessage(this.bus, Streams.events, { seq: position });
    try {
      return message?.json<CloudEvent>().id;
    } catch {
      return 'not an event';
    }
  }

  /**
   * JetStream stores each message only straight after its predecessor, so no event is stored twice or out
   * of order, whoever else appends. That is why only the last message asks for an acknowledgement.
   * Returns whether the last message was stored. When writers race, one of them always gets true.
   * With `confirmFirst` the first message is acknowledged too, so that a stream that rejects all says why.
   */
  async append(publications: Publication[], confirmFirst: boolean): Promise<boolean> {
    const { nats } = this.bus.connection;
    const client = jetstream(nats);
    const acks = await Promise.all(
      publications.flatMap(({ subject, position, body }, index) => {
        const expecting = cloudEventHeaders();
        expecting.set('Nats-Expected-Last-Sequence', String(position - 1));
        if (index < publications.length - 1 && !(confirmFirst && index === 0)) {
          nats.publish(subject, body, { headers: expecting });
          return [];
        }
        return client
          .publish(subject, body, { headers: expecting })
          .catch(ignoring(JetStreamCodes.wrongLastSequence));
      }),
    );
    return acks.at(-1) !== undefined;
  }

  async drop(): Promise<void> {
    await (await managerOf(this.bus)).streams.delete(Streams.events).catch(ignoring(JetStreamCodes.noStream));
  }
}
