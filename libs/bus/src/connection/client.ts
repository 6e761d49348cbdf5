import { ClientNats, type ReadPacket, type WritePacket } from '@nestjs/microservices';
import type { Msg, NatsConnection } from 'nats';
import { randomText } from '@reprise/platform';
import { Link } from './link';

type Listener = (error: undefined, reply: Msg) => unknown;

/**
 * Nest's client, with one subscription for all replies. Nest makes one for each call, which costs more
 * than the call, and which every server of a cluster has to be told of.
 */
export class Client extends ClientNats {
  private readonly listeners = new Map<string, Listener>();
  private inbox: string | undefined;
  private calls = 0;
  private opened: Link | undefined;

  /** Only once it has connected. */
  get link(): Link {
    return (this.opened ??= new Link(this.unwrap<NatsConnection>()));
  }

  protected override publish(
    { pattern, data }: ReadPacket,
    callback: (packet: WritePacket) => void,
  ): () => void {
    const packet = { id: String(++this.calls), pattern: String(pattern), data: data as unknown };
    try {
      const connection = this.unwrap<NatsConnection>();
      const reply = `${(this.inbox ??= this.openInbox())}.${packet.id}`;
      connection.publish(packet.pattern, Buffer.from(JSON.stringify(packet)), { reply });
      const handle = this.createSubscriptionHandler(packet, callback);
      // Nest's handler rejects for a reply that is not JSON. That must fail the call, and not the process.
      this.listeners.set(reply, (error, message) =>
        handle(error, message).catch((err: unknown) => callback({ err })),
      );
      return () => this.listeners.delete(reply);
    } catch (err) {
      callback({ err });
      return () => undefined;
    }
  }

  private openInbox(): string {
    const inbox = `${this.options.inboxPrefix ?? '_INBOX'}.${randomText(24)}`;
    this.link.subscribe(`${inbox}.*`, undefined, (reply) =>
      this.listeners.get(reply.subject)?.(undefined, reply),
    );
    return inbox;
  }
}
