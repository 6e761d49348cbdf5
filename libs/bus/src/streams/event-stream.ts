import { headers, StorageType, type MsgHdrs } from 'nats';
import { Streams, type CloudEvent } from '@reprise/contracts';
import type { Bus } from '../connection/bus';
import { Codes, ensureStream, managerOf, storedMessage, unless } from './streams';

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

/** The log's copy in JetStream. A message's sequence is its event's position, so it is its own checkpoint. */
export class EventStream {
  /** The stream's own limit on a message, as `position` last read it. An operator may have set one. */
  private maxMessageBytes = Infinity;

  constructor(
    private readonly bus: Bus,
    private readonly replicas: number,
  ) {}

  /** The largest body that the server and the stream both take. */
  get maxBodyBytes(): number {
    return Math.min(this.bus.connection.info?.max_payload ?? Infinity, this.maxMessageBytes) - HEADER_BYTES;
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
   * JetStream takes each only straight after its predecessor, so none is stored twice or out of order,
   * whoever else appends. False if the last was not taken. Of writers that race, one always gets true.
   * So only the last is acknowledged, and speaks for all. If `wary`, so is the first, which says why a
   * stream takes none.
   */
  async append(publications: Publication[], wary: boolean): Promise<boolean> {
    const { connection } = this.bus;
    const jetstream = connection.jetstream();
    const acks = await Promise.all(
      publications.flatMap(({ subject, position, body }, index) => {
        const expecting = cloudEventHeaders();
        expecting.set('Nats-Expected-Last-Sequence', String(position - 1));
        if (index < publications.length - 1 && !(wary && index === 0)) {
          connection.publish(subject, body, { headers: expecting });
          return [];
        }
        return jetstream
          .publish(subject, body, { headers: expecting })
          .catch(unless(Codes.wrongLastSequence));
      }),
    );
    return acks.at(-1) !== undefined;
  }

  async drop(): Promise<void> {
    await (await managerOf(this.bus)).streams.delete(Streams.events).catch(unless(Codes.noStream));
  }
}
