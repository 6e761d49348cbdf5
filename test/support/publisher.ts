import fs from 'node:fs';
import path from 'node:path';
import { connect as connectNats } from 'nats';
import { expect } from 'vitest';
import { natsOptions } from '@reprise/bus';
import { documented } from './asyncapi';

/** A plain NATS client. What Reprise tells it is checked against the AsyncAPI document. */
export class Wire {
  static async open(url) {
    return Object.assign(new Wire(), { nats: await connectNats(natsOptions(url)) });
  }

  async ask(subject, body) {
    const raw = typeof body === 'string' || body instanceof Uint8Array;
    return (await this.nats.request(subject, raw ? body : JSON.stringify(body), { timeout: 30_000 })).json();
  }

  /** Gives the question that asks for the message's outcome. */
  async publish(action, body) {
    const { seq } = documented('Ack', await this.ask(`reprise.requests.${action}`, body));
    return { id: body.id, token: body.token, sequence: seq };
  }

  async outcome(question) {
    for (;;) {
      const answer = documented('OutcomeAnswer', await this.ask('reprise.outcomes.get', question));
      if (answer.status !== 'pending') return answer;
    }
  }

  send = async (action, body) => this.outcome(await this.publish(action, body));

  /** The messages that arrive from now on. */
  async listen(subject) {
    const heard = [];
    this.nats.subscribe(subject, { callback: (error, message) => heard.push(error ?? message) });
    await this.nats.flush();
    return heard;
  }

  /** All that a stream holds, once that is `count` messages. It needs full access. */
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

/** The files under a folder that hold a text. */
export const filesHolding = (folder, text) =>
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
