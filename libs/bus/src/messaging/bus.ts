import type { ConnectionOptions } from '@nats-io/transport-node';
import type { Subject } from '@reprise/contracts';
import type { Logger, PositionChannel } from '@reprise/platform';
import { Connection } from '../connection/connection';
import { cannotConnect } from '../connection/errors';
import { natsOptions } from '../connection/options';
import { Client } from './client';

export { RemoteFailure } from './client';

const DEFAULT_TIMEOUT_MS = 45_000;

/** What a process uses to reach the other services. */
export class Bus {
  /** The bus's own connection, and the connection of each service in this process. */
  private readonly connections: Set<Connection>;
  private readonly client: Client;

  private constructor(
    private readonly options: ConnectionOptions,
    /** For messages with no envelope, and for JetStream. */
    readonly connection: Connection,
  ) {
    this.connections = new Set([connection]);
    this.client = new Client(connection, options.inboxPrefix);
  }

  /** `log` gets the connection's errors and losses. */
  static async connect(url: string, log?: Logger): Promise<Bus> {
    try {
      const options = natsOptions(url);
      return new Bus(options, await Connection.open(options, log));
    } catch (error) {
      throw cannotConnect(url, error);
    }
  }

  /** Throws the service's refusal, or an `unavailable` refusal if no reply comes. */
  ask<Message, Reply>(
    subject: Subject<Message, Reply>,
    message: NoInfer<Message>,
    timeoutMs = DEFAULT_TIMEOUT_MS,
  ): Promise<Reply> {
    return this.client.request(subject, message, timeoutMs) as Promise<Reply>;
  }

  /** Sends a message at most once, and waits for no reply. */
  tell<Message>(subject: Subject<Message>, message: NoInfer<Message>): void {
    try {
      this.client.publish({ pattern: subject, data: message });
    } catch {
      // NATS may drop any such message, so the receiver has another way to find out.
    }
  }

  positionChannel(subject: string): PositionChannel {
    const { connection } = this;
    return {
      publish: (position) => {
        if (!connection.nats.isClosed()) connection.nats.publish(subject, String(position));
      },
      subscribe: (listener) => {
        const subscription = connection.subscribe(subject, undefined, (message) =>
          listener(Number(message.string())),
        );
        return () => subscription.unsubscribe();
      },
    };
  }

  /** Opens a service's own connection. The health checks below cover it until `closeConnection`. */
  async openConnection(service: string, log: Logger): Promise<Connection> {
    const connection = await Connection.open({ ...this.options, name: service }, log);
    this.connections.add(connection);
    return connection;
  }

  closeConnection(connection: Connection): Promise<void> {
    this.connections.delete(connection);
    return connection.nats.close();
  }

  /** Whether the server answers within `timeoutMs`. */
  isReachable(timeoutMs?: number): Promise<boolean> {
    return this.connection.ping(timeoutMs);
  }

  /** Throws the reason if some of this process's messages would not arrive just now. */
  async checkReady(): Promise<void> {
    await Promise.all(Array.from(this.connections, (connection) => connection.checkReady()));
  }

  /** Throws if one of this process's connections has ended for good. */
  checkOpen(): void {
    for (const connection of this.connections) connection.checkOpen();
  }

  stop(): Promise<void> {
    return this.closeConnection(this.connection);
  }
}
