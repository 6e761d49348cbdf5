import {
  connect,
  PermissionViolationError,
  type ConnectionOptions,
  type Msg,
  type NatsConnection,
  type Subscription,
} from '@nats-io/transport-node';
import { messageOf, sleep, within, type Logger } from '@reprise/platform';
import { natsCodeOf } from './errors';

/** The wait before a subscription that NATS refused is made again. */
const RESUBSCRIBE_MS = 1000;
const PING_TIMEOUT_MS = 1000;

export interface SubscriptionHandle {
  unsubscribe(): void;
  /** Unsubscribes, but first delivers the messages that are already on their way. */
  drain(): Promise<void>;
}

interface RenewableSubscription {
  subject: string;
  open(): Subscription;
  current: Subscription;
}

/**
 * A connection to NATS that reports its health and keeps its subscriptions. The client library restores
 * subscriptions after a reconnect. This class also restores those that the server refuses or removes,
 * as happens when a reload narrows a user's permissions.
 */
export class Connection {
  /** False from the loss of a server until the client has reconnected. */
  isConnected = true;
  private readonly subscriptions = new Set<RenewableSubscription>();
  /** For each subject that is being refused, the number of refusals so far. */
  private readonly refusals = new Map<string, number>();
  /** The server's last error since the connection was last made. */
  private lastError: string | undefined;
  private closeReason: string | undefined;

  private constructor(
    readonly nats: NatsConnection,
    private readonly log?: Logger,
  ) {
    void this.followStatus();
    void nats.closed().then((error) => (this.closeReason = error ? messageOf(error) : 'it was closed'));
  }

  static async open(options: ConnectionOptions, log?: Logger): Promise<Connection> {
    return new Connection(await connect({ ...options }), log);
  }

  subscribe(subject: string, queue: string | undefined, receive: (message: Msg) => void): SubscriptionHandle {
    const callback = (error: unknown, message: Msg): void => {
      try {
        if (!error) receive(message);
      } catch (failure) {
        // An exception that reached the client library would stop it from reading from the server.
        process.emitWarning(`A message on ${subject} could not be handled: ${messageOf(failure)}`);
      }
    };
    const open = (): Subscription => this.nats.subscribe(subject, { queue, callback });
    const subscription = { subject, open, current: open() };
    this.subscriptions.add(subscription);
    const remove = (): Subscription => {
      this.subscriptions.delete(subscription);
      return subscription.current;
    };
    return { unsubscribe: () => remove().unsubscribe(), drain: () => remove().drain() };
  }

  /** Whether the server answers within `timeoutMs`. If so, it has also read all that was sent before. */
  async ping(timeoutMs = PING_TIMEOUT_MS): Promise<boolean> {
    const answered = this.nats.flush().then(
      () => true,
      () => false,
    );
    return (await within(timeoutMs, answered)) ?? false;
  }

  /** Throws the reason if messages would not arrive just now. */
  async checkReady(): Promise<void> {
    if (!(await this.ping()))
      throw new Error(`NATS does not answer${this.lastError ? `, and last said ${this.lastError}` : ''}`);
    const [subject] = this.refusals.keys();
    if (subject) throw new Error(`NATS refuses the subscription to ${subject}`);
  }

  /** Throws if the client library has stopped trying to reconnect. */
  checkOpen(): void {
    if (this.closeReason) throw new Error(`A connection to NATS has ended for good: ${this.closeReason}`);
  }

  private async followStatus(): Promise<void> {
    for await (const status of this.nats.status()) {
      if (status.type === 'disconnect') {
        this.isConnected = false;
        this.log?.warn('The connection to NATS was lost', { server: status.server });
      } else if (status.type === 'reconnect') {
        this.isConnected = true;
        this.lastError = undefined;
        this.log?.debug('The connection to NATS was made again', { server: status.server });
      } else if (status.type === 'error') this.onServerError(status.error);
    }
  }

  private onServerError(error: Error): void {
    const code = natsCodeOf(error);
    this.log?.warn('NATS reported an error', { code, cause: error.message });
    if (!(error instanceof PermissionViolationError)) this.lastError = code ?? error.message;
    else if (error.operation === 'subscription') this.onSubscriptionRefused(error.subject);
  }

  private onSubscriptionRefused(subject: string): void {
    if (![...this.subscriptions].some((each) => each.subject === subject)) return;
    const earlier = this.refusals.get(subject) ?? 0;
    this.refusals.set(subject, earlier + 1);
    if (earlier === 0) void this.resubscribe(subject);
  }

  /** NATS does not confirm a subscription. It was accepted if a later ping is answered with no refusal first. */
  private async resubscribe(subject: string): Promise<void> {
    await sleep(RESUBSCRIBE_MS);
    while (!this.nats.isClosed()) {
      const before = this.refusals.get(subject);
      for (const subscription of this.subscriptions) {
        if (subscription.subject !== subject) continue;
        subscription.current.unsubscribe();
        subscription.current = subscription.open();
      }
      const answered = await this.ping();
      await sleep(RESUBSCRIBE_MS);
      if (answered && this.refusals.get(subject) === before) break;
    }
    this.refusals.delete(subject);
  }
}
