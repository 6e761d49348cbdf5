import { sleep } from '@reprise/platform';
import { job } from '../support/client';

const WORKERS = 5;
/** Few enough that workers often ask for the same thing at once. */
const VARIANTS = 3;
const VARIANT_LIFE_MS = 3000;

/** Clients that each keep one request going, and remember what they were told. One submits over NATS. */
export class Load {
  /** `{ uuid, script, cancelled, container }` for each acknowledged request. */
  told = [];
  /** Answers that no outage explains. */
  surprises = [];
  stopped = false;
  sent = 0;

  abandoned = new AbortController();

  constructor(clients, publisher, random) {
    Object.assign(this, { clients, random });
    const post = (id, body) =>
      this.call('POST', 'container_requests', { body, headers: { 'idempotency-key': id } });
    const publish = (id, body) =>
      publisher
        .submit(id, body, { signal: this.abandoned.signal })
        .catch((error) => void this.surprises.push(`publishing ${id} gave ${error.message}`));
    this.workers = Array.from({ length: WORKERS }, (_, index) => this.work(index === 0 ? publish : post));
  }

  /** Lets each worker see its request through, for at most `patienceMs`. */
  async stop(patienceMs) {
    this.stopped = true;
    const timer = setTimeout(() => this.abandoned.abort(), patienceMs);
    await Promise.all(this.workers).finally(() => clearTimeout(timer));
  }

  async work(submit) {
    while (!this.stopped) {
      const word = `${Math.floor(Date.now() / VARIANT_LIFE_MS)}-${Math.floor(this.random() * VARIANTS)}`;
      const body = job(`echo ${word}; sleep 0.5; echo ${word} > /out/word`, {
        environment: {},
        container_count_max: 100,
        priority: 1 + Math.floor(this.random() * 3),
      });
      let request = await submit(`load-${this.sent++}`, body);
      if (!request) return;
      const entry = { uuid: request.uuid, word, cancelled: this.random() < 0.1 };
      this.told.push(entry);
      if (entry.cancelled) await this.call('POST', `container_requests/${entry.uuid}/cancel`);
      while (request && request.state !== 'Final') {
        await sleep(200);
        request = await this.call('GET', `container_requests/${entry.uuid}`);
      }
      Object.assign(entry, { outcome: request?.outcome, container: request?.container_uuid });
      await sleep(300);
    }
  }

  /** Tries either gateway until one answers, as a patient client would. */
  async call(method, path, options) {
    while (!this.abandoned.signal.aborted) {
      const { status, body } = await this.random
        .pick(this.clients)
        .call(method, path, options)
        .catch(() => ({ status: 503 }));
      if (status < 300) return body;
      if (status !== 503 && status !== 507)
        this.surprises.push(`${method} ${path} gave ${status} ${JSON.stringify(body)}`);
      await sleep(200);
    }
    return undefined;
  }
}

/** Docker's own record of starts, kept across restarts of the engine. */
export class StartRecorder {
  starts = new Map();

  constructor(docker) {
    this.done = (async () => {
      while (!this.stopped) {
        try {
          this.stream = await docker.getEvents({ since: 1, filters: { event: ['start'] } });
          let rest = '';
          for await (const chunk of this.stream) {
            const lines = (rest + chunk).split('\n');
            rest = lines.pop();
            for (const line of lines)
              this.starts.set(line, JSON.parse(line).Actor.Attributes['reprise.container']);
          }
        } catch {
          await sleep(100);
        }
      }
    })();
  }

  async stop() {
    this.stopped = true;
    this.stream?.destroy();
    await this.done;
    return [...this.starts.values()];
  }
}
