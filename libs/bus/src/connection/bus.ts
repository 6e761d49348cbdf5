import type { ConnectionOptions, NatsConnection } from 'nats';
import { filter, firstValueFrom, timeout, TimeoutError } from 'rxjs';
import type { Subject } from '@reprise/contracts';
import { isObject, Refusal, unavailable } from '@reprise/domain';
import { messageOf, withoutCredentials, type PositionChannel } from '@reprise/platform';
import type { WireFailure } from '../serving/failures';
import { SILENCE_MS, STILL_WORKING } from '../serving/keep-alive';
import { Client } from './client';
import type { Link } from './link';
import { natsOptions } from './options';

const DEFAULT_TIMEOUT_MS = 45_000;

/** Another service failed to handle a message. The fault is not in the process that asked. */
export class RemoteFailure extends Error {}

/** A process's way to the other services. */
export class Bus {
  /** For this library's own use, like `connection`. */
  readonly link: Link;
  /** This connection, and that of each service in the process. */
  readonly links = new Set<Link>();

  private constructor(
    readonly options: ConnectionOptions,
    private readonly client: Client,
  ) {
    this.link = client.link;
    this.links.add(this.link);
  }

  static async connect(url: string): Promise<Bus> {
    try {
      const options = natsOptions(url);
      const client = new Client({ ...options });
      await client.connect();
      return new Bus(options, client);
    } catch (error) {
      throw new Error(`Cannot use NATS at ${withoutCredentials(url)}: ${messageOf(error)}`, { cause: error });
    }
  }

  /** For this library's own use: no other imports `nats`. */
  get connection(): NatsConnection {
    return this.client.unwrap<NatsConnection>();
  }

  /** Throws the service's refusal, or an `unavailable` one if no answer comes. */
  async ask<Message, Reply>(
    subject: Subject<Message, Reply>,
    message: NoInfer<Message>,
    timeoutMs = DEFAULT_TIMEOUT_MS,
  ): Promise<Reply> {
    try {
      const heard = this.client.send<Reply>(subject, message).pipe(timeout(SILENCE_MS));
      return await firstValueFrom(
        heard.pipe(
          filter((reply) => reply !== STILL_WORKING),
          timeout(timeoutMs),
        ),
      );
    } catch (error) {
      throw explain(subject, error);
    }
  }

  /** At most once: the receiver must have another way to find out. */
  tell<Message>(subject: Subject<Message>, message: NoInfer<Message>): void {
    this.client.emit(subject, message).subscribe({ error: () => undefined });
  }

  positionChannel(subject: string): PositionChannel {
    const { connection } = this;
    return {
      publish: (position) => {
        if (!connection.isClosed()) connection.publish(subject, String(position));
      },
      subscribe: (listener) => {
        const subscription = this.link.subscribe(subject, undefined, (ring) =>
          listener(Number(ring.string())),
        );
        return () => subscription.unsubscribe();
      },
    };
  }

  /** Whether the server answers within `timeoutMs`. */
  isReachable(timeoutMs?: number): Promise<boolean> {
    return this.link.answers(timeoutMs);
  }

  /** Throws why some of this process's messages would not arrive just now. */
  async checkReady(): Promise<void> {
    await Promise.all(Array.from(this.links, (link) => link.checkReady()));
  }

  /** Throws if one of this process's connections will never be made again. */
  checkOpen(): void {
    for (const link of this.links) link.checkOpen();
  }

  async stop(): Promise<void> {
    this.links.delete(this.link);
    await this.client.close();
  }
}

function explain(subject: string, error: unknown): Error {
  const service = subject.split('.')[2]?.replace(/s$/, '') ?? subject;
  if (isObject(error) && 'failure' in error) {
    const { failure, reason, field } = error as unknown as WireFailure;
    return failure === 'internal'
      ? new RemoteFailure(`${service} failed: ${reason}`)
      : new Refusal(failure, reason, field);
  }
  if (error instanceof TimeoutError) return unavailable(`the ${service} service did not answer in time`);
  if (isObject(error) && error.code === 'MAX_PAYLOAD_EXCEEDED')
    return new Refusal('too-large', 'the message is larger than NATS carries');
  if (error instanceof Error && error.constructor.name === 'EmptyResponseException')
    return unavailable(`no ${service} service is running`);
  return unavailable(`NATS cannot be reached: ${messageOf(error)}`);
}
