import { Events, type Msg, type NatsConnection, type Subscription } from 'nats';
import { messageOf, sleep, within } from '@reprise/platform';

/** How soon a subscription that NATS refused is asked for again. */
const RETRY_MS = 1000;
const PING_MS = 1000;

export interface Listening {
  unsubscribe(): void;
  /** Unsubscribes, but first hands over the messages that are on their way. */
  drain(): Promise<void>;
}

interface Interest {
  subject: string;
  open(): Subscription;
  current: Subscription;
}

/**
 * One connection to NATS, with subscriptions that last. The client restores them after a reconnect, but
 * not one that the server has refused or taken away, as it does if a reload narrows a user's permissions.
 */
export class Link {
  private readonly interests = new Set<Interest>();
  /** For each subject that is refused, how often it has been. */
  private readonly refusals = new Map<string, number>();
  /** What the server last objected to, since the connection was last made. */
  private objection: string | undefined;
  private closedBy: string | undefined;

  constructor(readonly connection: NatsConnection) {
    void this.followStatus();
    void connection.closed().then((error) => (this.closedBy = error ? messageOf(error) : 'it was closed'));
  }

  subscribe(subject: string, queue: string | undefined, receive: (message: Msg) => void): Listening {
    const callback = (error: unknown, message: Msg): void => {
      try {
        if (!error) receive(message);
      } catch (failure) {
        // If it reached the client, that would stop reading from the server.
        process.emitWarning(`A message on ${subject} could not be handled: ${messageOf(failure)}`);
      }
    };
    const open = (): Subscription => this.connection.subscribe(subject, { queue, callback });
    const interest = { subject, open, current: open() };
    this.interests.add(interest);
    const forget = (): Subscription => {
      this.interests.delete(interest);
      return interest.current;
    };
    return { unsubscribe: () => forget().unsubscribe(), drain: () => forget().drain() };
  }

  /** Whether the server answers within `timeoutMs`. */
  async answers(timeoutMs = PING_MS): Promise<boolean> {
    const answered = this.connection.flush().then(
      () => true,
      () => false,
    );
    return (await within(timeoutMs, answered)) ?? false;
  }

  /** Throws why messages would not arrive just now. */
  async checkReady(): Promise<void> {
    if (!(await this.answers()))
      throw new Error(`NATS does not answer${this.objection ? `, and last said ${this.objection}` : ''}`);
    const [subject] = this.refusals.keys();
    if (subject) throw new Error(`NATS refuses the subscription to ${subject}`);
  }

  /** Throws if the client has given the connection up. */
  checkOpen(): void {
    if (this.closedBy) throw new Error(`A connection to NATS has ended for good: ${this.closedBy}`);
  }

  private async followStatus(): Promise<void> {
    for await (const { type, data, permissionContext: refused } of this.connection.status()) {
      if (type === Events.Reconnect) this.objection = undefined;
      if (type !== Events.Error) continue;
      if (refused?.operation === 'subscription') this.noteRefusal(refused.subject);
      else if (!refused && typeof data === 'string') this.objection = data;
    }
  }

  private noteRefusal(subject: string): void {
    if (![...this.interests].some((interest) => interest.subject === subject)) return;
    const earlier = this.refusals.get(subject) ?? 0;
    this.refusals.set(subject, earlier + 1);
    if (earlier === 0) void this.resubscribe(subject);
  }

  /** NATS confirms no subscription. It has accepted one if it answers a later ping with no refusal first. */
  private async resubscribe(subject: string): Promise<void> {
    for (await sleep(RETRY_MS); !this.connection.isClosed();) {
      const before = this.refusals.get(subject);
      for (const interest of this.interests) {
        if (interest.subject !== subject) continue;
        interest.current.unsubscribe();
        interest.current = interest.open();
      }
      const answered = await this.answers();
      await sleep(RETRY_MS);
      if (answered && this.refusals.get(subject) === before) break;
    }
    this.refusals.delete(subject);
  }
}
