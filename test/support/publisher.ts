import fs from 'node:fs';
import path from 'node:path';
import { connect as connectNats } from 'nats';
import { expect } from 'vitest';
import { natsOptions } from '@reprise/bus';
import { documented } from './asyncapi';

/** A plain NATS client. Reprise's replies are checked against the AsyncAPI document. */
export class NatsClient {
  static async open(url) {
    return Object.assign(new NatsClient(), { nats: await connectNats(natsOptions(url)) });
  }

  async ask(subject, body) {
    const raw = typeof body === 'string' || body instanceof Uint8Array;
    return (await this.nats.request(subject, raw ? body : JSON.stringify(body), { timeout: 30_000 })).json();
  }

  /** Publishes a message, and returns the query that `outcome` takes. */
  async publish(action, body) {
    const { seq } = documented('Ack', await this.ask(`reprise.requests.${action}`, body));
    return { id: body.id, token: body.token, sequence: seq };
  }

  async outcome(query) {
    for (;;) {
      const answer = documented('OutcomeAnswer', await this.ask('reprise.outcomes.get', query));
      if (answer.status !== 'pending') return answer;
    }
  }

  send = async (action, body) => this.outcome(await this.publish(action, body));

  /** Subscribes, and returns an array that grows as messages arrive. */
  async listen(subject) {
    const received = [];
    this.nats.subscribe(subject, { callback: (error, message) => received.push(error ?? message) });
    await this.nats.flush();
    return received;
  }

  /** Waits until a JetStream stream holds `count` messages, and returns them. The connection needs full access. */
  async stored(stream, count) {
    const { streams } = await this.nats.jetstreamManager();
    await expect.poll(async () => (await streams.info(stream)).state.messages).toBe(count);
    const messages = Array.from({ length: count }, (_, index) =>
      streams.getMessage(stream, { seq: index + 1 }),
    );
    return (await Promise.all(messages)).map((message) => ({
      subject: message.subject,
      body: message.string(),
    }));
  }
}

/** The files under `folder` that contain `text`. */
export const filesContaining = (folder, text) =>
  fs.readdirSync(folder, { recursive: true }).filter((name) => {
    try {
      return fs.readFileSync(path.join(folder, name)).includes(text);
    } catch (error) {
      if (['EISDIR', 'ENOENT'].includes(error.code)) return false;
      throw error;
    }
  });

export const secretOf = (token) => token.split('/').at(-1);

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
