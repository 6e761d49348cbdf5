import { randomUUID } from 'node:crypto';
import { sleep } from '@reprise/platform';
import { pipelineTasks } from './tasks';

const PAUSE_MS = 3000;
/** More than intake creates in one commit, so that a fault can come between a batch's parts. */
const MANY = 120;

/** Submits one pipeline after another, each as a batch, and adds their requests to those of the load. */
export class PipelineClient {
  /** `{ uuid, size, repeatedAs, listed }` for each acknowledged batch. */
  batches = [];
  stopping = new AbortController();

  constructor(load) {
    this.load = load;
  }

  start() {
    const { signal } = this.stopping;
    const loop = async () => {
      for (let turn = 0; !signal.aborted; turn++) {
        await this.run({
          overNats: turn % 2 === 1,
          blocked: turn % 3 === 0 ? MANY : 1,
          cancelled: turn % 4 === 3,
        });
        await sleep(PAUSE_MS, signal);
      }
    };
    void this.load.track(loop());
  }

  /** Starts no more pipelines. The load waits for the one that is in progress. */
  stop() {
    this.stopping.abort();
  }

  async run({ overNats, blocked, cancelled }) {
    const { user, acknowledged } = this.load;
    // One word is also what the steady clients ask for, and the other is new.
    const tasks = pipelineTasks([this.load.word(), randomUUID()], blocked);
    const requests = Object.entries(tasks).map(([name, { body }]) => ({
      ...body,
      local_name: name,
      priority: 2,
    }));
    const [key, sentAt] = [randomUUID(), Date.now()];
    const send = () =>
      overNats
        ? this.publish(key, { requests })
        : user.call('POST', '/v1/batches', { body: { requests }, key });

    const accepted = await send();
    if (!accepted) return;
    const batch = { uuid: accepted.uuid, size: requests.length };
    this.batches.push(batch);
    batch.repeatedAs = (await send())?.uuid;
    if (cancelled) await user.call('POST', `/v1/batches/${batch.uuid}/cancel`);

    const items = await this.finished(batch);
    batch.listed = items.length;
    const uuids = new Map(items.map(({ local_name: name, uuid }) => [name, uuid]));
    for (const { local_name: name, uuid, state, container_uuid: container } of items) {
      const { body: _, needs = [], ...expected } = tasks[name];
      acknowledged.push({
        ...{
          client: 'pipelines',
          name,
          uuid,
          sentAt,
          finishedAt: Date.now(),
          cancelled,
          container,
          ...expected,
        },
        needs: needs.map((needed) => uuids.get(needed)),
        outcome: state === 'blocked' ? 'cancelled' : state,
      });
    }
  }

  /** The batch's requests once all are Final, in dependency order. None, if the calls were abandoned. */
  async finished({ uuid }) {
    const { user } = this.load;
    while ((await user.call('GET', `/v1/batches/${uuid}`))?.state === 'Running') await sleep(300);
    return (await user.call('GET', `/v1/batches/${uuid}/requests`, { query: { limit: 1000 } }))?.items ?? [];
  }

  publish(id, batch) {
    const { publisher, user } = this.load;
    return publisher
      .submitBatch(id, batch, { signal: user.abandoned.signal })
      .catch((error) => void user.unexpectedReplies.push(`publishing a batch gave ${error.message}`));
  }
}
