import type { Msg } from '@nats-io/transport-node';
import { isObject, Refusal, unavailable } from '@reprise/domain';
import { randomText } from '@reprise/platform';
import type { Connection } from '../connection/connection';
import { natsMessageOf, tooLargeRefusal } from '../connection/errors';
import { KEEP_ALIVE, SILENCE_MS, type MessagePacket, type ReplyPacket, type WireFailure } from './packets';

/** Another service failed to handle a message. The fault is not in the process that asked. */
export class RemoteFailure extends Error {}

const serviceOf = (subject: string): string => subject.split('.')[2]?.replace(/s$/, '') ?? subject;

const unreachable = (cause: string): Refusal => unavailable(`NATS cannot be reached: ${cause}`);

/**
 * Sends messages to services, and matches their replies. All replies share one subscription. Nest's client
 * makes one for each call, which costs more than the call, because every server of a cluster is told of it.
 */
export class Client {
  /** The calls that wait for a reply, by their reply subjects. */
  private readonly pending = new Map<string, (reply: Msg) => void>();
  private replyPrefix: string | undefined;
  private lastId = 0;

  constructor(
    private readonly connection: Connection,
    private readonly inboxPrefix = '_INBOX',
  ) {}

  request(subject: string, data: unknown, timeoutMs: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const id = String(++this.lastId);
      const replySubject = this.publish({ id, pattern: subject, data }) as string;
      const deadline = performance.now() + timeoutMs;
      let timer: NodeJS.Timeout | undefined;
      const end = (): void => {
        clearTimeout(timer);
        this.pending.delete(replySubject);
      };
      const fail = (error: Error): void => {
        end();
        reject(error);
      };
      const waitForPacket = (ms: number): void => {
        clearTimeout(timer);
        timer = setTimeout(
          () => fail(unavailable(`the ${serviceOf(subject)} service did not answer in time`)),
          Math.min(SILENCE_MS, ms),
        );
      };
      this.pending.set(replySubject, (reply) => {
        const packet = readReply(subject, reply);
        if (packet instanceof Error) return fail(packet);
        if (packet.response === KEEP_ALIVE) return waitForPacket(Math.max(deadline - performance.now(), 1));
        end();
        resolve(packet.response);
      });
      waitForPacket(timeoutMs);
    });
  }

  /** Throws a refusal if the packet cannot be sent. Gives the reply subject of a packet that has an id. */
  publish(packet: MessagePacket): string | undefined {
    // The client library would buffer the message, discard it when it reconnects, and leave the caller waiting.
    if (!this.connection.isConnected) throw unreachable('Error: Connection lost. Trying to reconnect...');
    try {
      const reply = packet.id === undefined ? undefined : `${this.subscribeToReplies()}.${packet.id}`;
      this.connection.nats.publish(packet.pattern, Buffer.from(JSON.stringify(packet)), { reply });
      return reply;
    } catch (error) {
      throw tooLargeRefusal(error) ?? unreachable(natsMessageOf(error));
    }
  }

  /** Subscribes on first use. Gives the prefix of the reply subjects. */
  private subscribeToReplies(): string {
    if (this.replyPrefix) return this.replyPrefix;
    const prefix = `${this.inboxPrefix}.${randomText(24)}`;
    this.connection.subscribe(`${prefix}.*`, undefined, (reply) => this.pending.get(reply.subject)?.(reply));
    return (this.replyPrefix = prefix);
  }
}

function readReply(subject: string, reply: Msg): Pick<ReplyPacket, 'response'> | Error {
  // The server itself sends an empty reply when nobody subscribes to the subject.
  if (reply.data.length === 0) return unavailable(`no ${serviceOf(subject)} service is running`);
  let packet: unknown;
  try {
    packet = reply.json();
  } catch {
    return unreachable('Bad JSON');
  }
  if (!isObject(packet)) return unreachable('Bad JSON');
  if (!packet.err) return packet;
  if (!isObject(packet.err) || !('failure' in packet.err)) return unreachable(natsMessageOf(packet.err));
  const { failure, reason, field } = packet.err as unknown as WireFailure;
  return failure === 'internal'
    ? new RemoteFailure(`${serviceOf(subject)} failed: ${reason}`)
    : new Refusal(failure, reason, field);
}
