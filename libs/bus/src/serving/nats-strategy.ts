import { setImmediate } from 'node:timers/promises';
import type { Msg } from '@nats-io/transport-node';
import {
  NatsContext,
  Server,
  type CustomTransportStrategy,
  type MessageHandler,
} from '@nestjs/microservices';
import { isObservable, lastValueFrom } from 'rxjs';
import { ADDRESSEE } from '@reprise/contracts';
import { isObject } from '@reprise/domain';
import { messageOf, within, type Logger } from '@reprise/platform';
import type { Connection, SubscriptionHandle } from '../connection/connection';
import type { Bus } from '../messaging/bus';
import {
  KEEP_ALIVE,
  KEEP_ALIVE_INTERVAL_MS,
  type MessagePacket,
  type ReplyPacket,
  type WireFailure,
} from '../messaging/packets';
import type { MessageTracker } from './message-tracker';

/** For `@MessagePattern`: every copy of the service gets the message, and not only one copy. */
export const EVERY_COPY = { queue: '' };

/** At shutdown, a server that takes longer than this to confirm something is taken to be unreachable. */
export const CONFIRM_MS = 2000;

interface StrategyOptions {
  /** The service's name, which is also its queue group. */
  name: string;
  /** Replaces `ADDRESSEE` in subjects. */
  addressee: string;
  bus: Bus;
  log: Logger;
  tracker: MessageTracker;
}

/**
 * Carries a Nest application's `@MessagePattern` and `@EventPattern` handlers over NATS. Unlike Nest's own
 * transport, it renews refused subscriptions, keeps slow calls alive, and loses no message at shutdown.
 */
export class NatsStrategy extends Server implements CustomTransportStrategy {
  private connection: Connection | undefined;
  /** The subscriptions that share their messages with the service's other copies. */
  private readonly queueSubscriptions: SubscriptionHandle[] = [];

  constructor(private readonly options: StrategyOptions) {
    super();
  }

  /** Calls back once the server knows the subscriptions. */
  listen(callback: (error?: unknown) => void): void {
    this.subscribeAll().then(() => callback(), callback);
  }

  /** Leaves new messages to the other copies. Unlike unsubscribing, this drops none that is on its way here. */
  async leaveQueueGroup(): Promise<void> {
    const draining = this.queueSubscriptions.splice(0).map((each) => each.drain());
    await within(CONFIRM_MS, Promise.allSettled(draining));
    await setImmediate();
  }

  async close(): Promise<void> {
    if (!this.connection) return;
    // Lets the replies of handlers that have just ended be written, and then be read by the server.
    await setImmediate();
    await this.connection.ping(CONFIRM_MS);
    await this.options.bus.closeConnection(this.connection);
  }

  unwrap<T>(): T {
    return this.connection?.nats as T;
  }

  on(): never {
    throw new Error('This transport emits no events. Bus.checkReady gives the state of its connection.');
  }

  private async subscribeAll(): Promise<void> {
    const { name, addressee, bus, log } = this.options;
    const connection = (this.connection = await bus.openConnection(name, log));
    for (const [pattern, handler] of this.getHandlers()) {
      const queue = (handler.extras?.queue as string | undefined) ?? name;
      const subscription = connection.subscribe(
        pattern.replace(ADDRESSEE, addressee),
        queue || undefined,
        (message) => this.receive(pattern, handler, message),
      );
      if (queue) this.queueSubscriptions.push(subscription);
    }
    await connection.nats.flush();
  }

  private receive(pattern: string, handler: MessageHandler, message: Msg): void {
    const packet = readPacket(message);
    if (!packet) return this.options.log.warn('A message has no envelope', { subject: message.subject });
    const { id, data } = packet;
    // Tracking is not an interceptor, because on Node 20 an interceptor costs as much as the rest of the handling.
    const result = this.options.tracker.track(pattern, data, async () => {
      const returned: unknown = await handler(data, new NatsContext([message.subject, message.headers]));
      // Nest returns what an exception filter made of a failure as an observable that fails.
      return isObservable(returned) ? lastValueFrom(returned) : returned;
    });
    if (id !== undefined && message.reply) void this.reply(message, id, result);
  }

  private async reply(message: Msg, id: ReplyPacket['id'], result: Promise<unknown>): Promise<void> {
    const keepAlive = setInterval(
      () => this.respond(message, { response: KEEP_ALIVE, id }),
      KEEP_ALIVE_INTERVAL_MS,
    ).unref();
    const outcome = await result.then(
      (response) => ({ response }),
      (err: WireFailure) => ({ err }),
    );
    clearInterval(keepAlive);
    this.respond(message, { ...outcome, isDisposed: true, id });
  }

  private respond(message: Msg, packet: ReplyPacket): void {
    try {
      message.respond(Buffer.from(JSON.stringify(packet)));
    } catch (error) {
      this.options.log.warn('A reply could not be sent', {
        subject: message.subject,
        cause: messageOf(error),
      });
    }
  }
}

/** Undefined for anything but a message packet, such as a reply that someone has directed at this subject. */
function readPacket(message: Msg): Pick<MessagePacket, 'id' | 'data'> | undefined {
  let packet: unknown;
  try {
    packet = message.json();
  } catch {
    return undefined;
  }
  if (!isObject(packet) || packet.pattern === undefined) return undefined;
  const { id, data } = packet;
  return id === undefined || typeof id === 'string' || typeof id === 'number' ? { id, data } : undefined;
}
