import { connect, type NatsConnection } from '@nats-io/transport-node';
import { forbidden, unavailable } from '@reprise/domain';
import { cannotConnect, natsCodeOf, natsMessageOf, tooLargeRefusal } from '../connection/errors';
import { natsOptions } from '../connection/options';

/** A publisher's connection: requests and replies in plain JSON. This file loads nothing of Nest. */
export class PublisherConnection {
  private constructor(private readonly connection: NatsConnection) {}

  static async open(url: string, options: object = {}): Promise<PublisherConnection> {
    try {
      return new PublisherConnection(await connect({ ...natsOptions(url), ...options }));
    } catch (error) {
      throw cannotConnect(url, error);
    }
  }

  /** Throws an `unavailable` refusal if asking again may help. */
  async ask<Answer>(
    subject: string,
    question: object,
    timeout: number,
    signal?: AbortSignal,
  ): Promise<Answer> {
    signal?.throwIfAborted();
    const body = JSON.stringify(question);
    let abort = (): void => undefined;
    const aborted = new Promise<never>((_, reject) => (abort = () => reject(signal?.reason as Error)));
    signal?.addEventListener('abort', abort);
    try {
      return (await Promise.race([this.connection.request(subject, body, { timeout }), aborted])).json();
    } catch (error) {
      throw signal?.aborted ? error : this.explain(subject, error);
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private explain(subject: string, error: unknown): Error {
    if (this.connection.isClosed()) return new Error('The connection to NATS is closed.', { cause: error });
    if (natsCodeOf(error) === 'PERMISSIONS_VIOLATION')
      return forbidden(`this NATS user may not use ${subject}`);
    return tooLargeRefusal(error) ?? unavailable(`nothing answered on ${subject}: ${natsMessageOf(error)}`);
  }
}
