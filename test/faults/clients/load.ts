import { randomUUID } from 'node:crypto';
import { sleep } from '@reprise/platform';
import { memoryTask, withAttributes, wordTask } from './tasks';

/** Each of these clients always has one request in progress. */
export const STEADY_CLIENTS = ['publisher', 'lister', 'first', 'second', 'third'];
/** Few enough that clients often ask for the same thing at once. */
const VARIANTS = 3;
const VARIANT_LIFE_MS = 3000;
const MEMORY_PAUSE_MS = 10_000;

/** The ordinary clients, which record what the service told them. One submits over NATS, and one also lists. */
export class Load {
  /** An entry for each acknowledged request. */
  acknowledged = [];
  stopping = new AbortController();
  open = new Set();

  constructor(user, publisher, random) {
    Object.assign(this, { user, publisher, random });
    for (const client of STEADY_CLIENTS) this.repeat(300, () => this.askForWord(client));
  }

  /** From now on, a client keeps asking twice in a row for a job that has a process killed for memory. */
  startMemoryJobs() {
    this.repeat(MEMORY_PAUSE_MS, async () => {
      const task = memoryTask();
      await this.run('memory', task);
      await this.run('memory', task);
    });
  }

  /** Submits a request, and waits for it to be Final. Returns its entry in `acknowledged`. */
  run(client, task, cancelled = false) {
    return this.track(this.submitAndWait(client, task, cancelled));
  }

  /** Lets each client finish its current request, unless the user's calls are abandoned first. */
  async stop() {
    this.stopping.abort();
    while (this.open.size > 0) await Promise.all(this.open);
  }

  track(work) {
    this.open.add(work);
    return work.finally(() => this.open.delete(work));
  }

  repeat(pauseMs, step) {
    const { signal } = this.stopping;
    const loop = async () => {
      while (!signal.aborted) await step().then(() => sleep(pauseMs, signal));
    };
    void this.track(loop());
  }

  word = () => `${Math.floor(Date.now() / VARIANT_LIFE_MS)}-${Math.floor(this.random() * VARIANTS)}`;

  askForWord(client) {
    const task = withAttributes(wordTask(this.word()), { priority: 1 + Math.floor(this.random() * 3) });
    return this.run(client, task, this.random() < 0.1);
  }

  async submitAndWait(client, { body, ...expected }, cancelled) {
    const { user } = this;
    const sentAt = Date.now();
    const accepted = await (client === 'publisher' ? this.publish(body) : user.submit(body));
    if (!accepted) return undefined;
    const { uuid } = accepted;
    const entry = { client, uuid, sentAt, cancelled, ...expected };
    this.acknowledged.push(entry);
    if (cancelled) await user.cancel(accepted);
    const request = await user.finished(accepted);
    if (!request) return entry;
    if (client === 'lister') {
      const list = await user.call('GET', 'container_requests', {
        query: { filters: [['uuid', '=', uuid]] },
      });
      if (list && list.items[0]?.state !== 'Final')
        user.unexpectedReplies.push(`a list did not show ${uuid} as Final`);
    }
    const { outcome, container_uuid: container } = request;
    return Object.assign(entry, { outcome, container, finishedAt: Date.now() });
  }

  publish(body) {
    const { abandoned, unexpectedReplies } = this.user;
    return this.publisher
      .submit(randomUUID(), body, { signal: abandoned.signal })
      .catch((error) => void unexpectedReplies.push(`publishing gave ${error.message}`));
  }
}
