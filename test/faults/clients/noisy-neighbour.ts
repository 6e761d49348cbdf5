import { randomUUID } from 'node:crypto';
import { keyedHash, sleep } from '@reprise/platform';
import { job } from '../../support/client';
import { withAttributes, wordTask } from './tasks';

const PAUSE_MS = 4000;
/** Too large, or invalid. Any of the neighbour's calls may be refused, but not with a 500. */
const REFUSALS = [413, 422];
/** A container's token expires with its lock, and a fault may end the lock at any moment. */
const TOKEN_ENDED = [401, 403];

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** Three letters, so that 115,000 members are under 1 MiB as JSON. */
const shortKey = (index) => [1, 52, 52 ** 2].map((unit) => LETTERS[Math.floor(index / unit) % 52]).join('');
const manyKeys = (count, value) => Object.fromEntries(times(count, (index) => [shortKey(index), value]));
const nested = (depth, wrap) => times(depth, () => 0).reduce((inner) => wrap(inner), 'deepest');
const unschedulable = { scheduling_parameters: { partitions: ['nowhere'] } };

/** As JSON text, because an object literal would not keep `__proto__` as a key. */
const ODD_VALUES = [
  '{"": 1, "$set": {"$gt": ""}, "a.b": 2, "_id": 3, "__proto__": {"admin": true}, "constructor": null}',
  '{"numbers": [9007199254740991, -0, 1e308, 5e-324], "toJSON": 1, "_bsontype": "Long", "$date": 0}',
  '{"nul\\u0000in a key": "nul\\u0000in a value"}',
  '{"half \\ud800 of a pair": "\\udfff", "\\u202e\\ud83d\\ude00": "\\uffff\\u2028"}',
].map((text) => JSON.parse(text));

/** Calls `send` with `count`, and after each refusal with half as many, a few times at most. */
async function asManyAsAccepted(count, send) {
  for (let halvings = 0; halvings < 4; halvings++) if (await send(count >> halvings)) return;
}

/** What the neighbour does, in turn. */
const ACTIONS = {
  async 'a container with 40,000 variables that reports 115,000 keys twice'(neighbour) {
    const environment = Object.fromEntries(times(40_000, (index) => [`V${index.toString(36)}`, '']));
    const runtime_constraints = { vcpus: 1, ram: 64 * 2 ** 20, API: true };
    const request = await neighbour.submit(
      job(`sleep 600 # ${randomUUID()}`, { environment, runtime_constraints }),
    );
    if (!request) return;
    const container = await neighbour.running(request);
    for (const field of container ? ['output_properties', 'runtime_status'] : [])
      await asManyAsAccepted(115_000, (count) =>
        neighbour.reportAs(container, { [field]: manyKeys(count, '') }),
      );
    await neighbour.user.cancel(request);
  },

  async 'a preview, in a partition that does not exist, of what another user then asks for'(neighbour) {
    const task = wordTask();
    await neighbour.submit({ ...task.body, ...unschedulable, priority: 0 });
    neighbour.otherUserAsks(task);
  },

  async 'a time limit that is too short, on what another user then asks for'(neighbour) {
    const task = wordTask(randomUUID(), 3);
    await neighbour.submit({
      ...task.body,
      container_count_max: 3,
      scheduling_parameters: { max_run_time: 1 },
    });
    neighbour.otherUserAsks(task);
  },

  async 'more queued requests at the highest priority, whose memory differs by a byte each'(neighbour) {
    for (let count = 0; count < 20; count++) {
      const runtime_constraints = { vcpus: 1, ram: 2 ** 26 + neighbour.accepted.length };
      await neighbour.submit(job('true', { ...unschedulable, priority: 1000, runtime_constraints }));
    }
  },

  async 'more containers with one fingerprint, which another user then asks for'(neighbour) {
    const task = wordTask('popular');
    for (let count = 0; count < 20; count++)
      await neighbour.submit({ ...task.body, ...unschedulable, priority: 0, use_existing: false });
    neighbour.otherUserAsks(withAttributes(task, { priority: 2 }));
  },

  async "more edits of one collection's 95 kB description"(neighbour) {
    neighbour.edited ??= await neighbour.create('collections', { name: 'edited' });
    for (let count = 0; neighbour.edited && count < 15; count++)
      await neighbour.edit('collections', neighbour.edited, { description: randomUUID().repeat(2640) });
  },

  async 'a draft that is edited to be as wide as it can be in each field'(neighbour) {
    const draft = await neighbour.create('container_requests', { properties: manyKeys(60_000, 0) });
    for (const field of draft ? ['output_properties', 'environment'] : [])
      await asManyAsAccepted(40_000, (count) =>
        neighbour.edit('container_requests', draft, { [field]: manyKeys(count, '') }),
      );
  },

  async 'a request with 5,000 mounts, the longest name and 100 filters'(neighbour) {
    const mounts = Object.fromEntries(times(4999, (index) => [`/m/${index}`, { kind: 'text', content: '' }]));
    const filters = times(100, (index) => ['uuid', '!=', String(index)]);
    await neighbour.submit(job('true', { ...unschedulable, mounts, filters, name: '語'.repeat(1000) }));
  },

  async 'odd keys and values, and the deepest nesting, in each kind of object'(neighbour) {
    const deep = [nested(97, (inner) => ({ a: inner })), { a: nested(96, (inner) => [inner]) }];
    for (const properties of [...ODD_VALUES, ...deep]) {
      await neighbour.create('collections', { properties });
      await neighbour.create('links', { link_class: 'tag', properties });
      await neighbour.create('groups', { group_class: 'project', name: randomUUID(), properties });
      await neighbour.submit(job('true', { ...unschedulable, properties, output_properties: properties }));
    }
  },

  async 'a collection with 20,000 files, and one with the longest path'(neighbour) {
    const empty = 'd41d8cd98f00b204e9800998ecf8427e+0';
    for (const files of [times(20_000, (index) => `0:0:${index}`).join(' '), `0:0:${'d/'.repeat(2040)}f`])
      await neighbour.create('collections', { manifest_text: `. ${empty} ${files}\n` });
  },

  async 'a job that prints without a line end, and leaves odd names'(neighbour) {
    const names = `touch -- "$(printf 'a\\nb')" '$x.y' ' ' '\\' -`;
    await neighbour.submit(job(`head -c 200000 /dev/zero; cd /out; ${names}`, { properties: ODD_VALUES[0] }));
  },

  async 'lists with the most conditions and the longest pattern'({ user }) {
    const conditions = times(100, (index) => [`properties.${index}`, '!=', index]);
    for (const filters of [conditions, [['name', 'ilike', '%語'.repeat(499) + 'x']]]) {
      const query = { filters, limit: 1000, select: ['uuid'] };
      await user.call('GET', 'container_requests', { query, refusals: REFUSALS });
    }
  },
};

/** An ordinary user who keeps sending the largest and oddest things that the limits allow. */
export class NoisyNeighbour {
  /** The UUID of each object that was acknowledged. */
  accepted = [];
  /** The calls that were refused. */
  refused = [];
  /** How many actions have finished. */
  actionsDone = 0;
  stopping = new AbortController();

  constructor(user, load, secretKey) {
    Object.assign(this, { user, load, secretKey });
  }

  start() {
    const actions = Object.values(ACTIONS);
    const { signal } = this.stopping;
    const loop = async () => {
      // However short the schedule is, each action runs at least once.
      while (!this.user.abandoned.signal.aborted && (!signal.aborted || this.actionsDone < actions.length)) {
        await actions[this.actionsDone % actions.length](this);
        this.actionsDone++;
        await sleep(PAUSE_MS, signal);
      }
    };
    this.done = loop();
  }

  async stop() {
    this.stopping.abort();
    await this.done;
  }

  submit = (body) => this.create('container_requests', body);
  edit = (resource, { uuid }, body) => this.send(this.user, 'PUT', `${resource}/${uuid}`, body);
  otherUserAsks = (task) => void this.load.run('beside the neighbour', task);

  async create(resource, body) {
    const record = await this.send(this.user, 'POST', resource, body);
    if (record) this.accepted.push(record.uuid);
    return record;
  }

  async send(user, method, path, body, refusals = REFUSALS) {
    const record = await user.call(method, path, { body, refusals });
    if (!record) this.refused.push(`${method} ${path} ${JSON.stringify(body).slice(0, 100)}`);
    return record;
  }

  /** Returns the request's container once it is Running, or undefined if the request ends first. */
  async running({ uuid }) {
    const read = (path, ...select) => this.user.call('GET', path, { query: { select } });
    for (; ; await sleep(500)) {
      const request = await read(`container_requests/${uuid}`, 'state', 'container_uuid');
      if (request?.state !== 'Committed') return undefined;
      if (!request.container_uuid) continue;
      const container = await read(`containers/${request.container_uuid}`, 'uuid', 'state', 'auth_uuid');
      if (container?.state === 'Running') return container;
    }
  }

  /** Updates a container with its own token, which is derived here as the scheduler derives it. */
  reportAs({ uuid, auth_uuid: auth }, report) {
    const secret = keyedHash(this.secretKey, 'container token', `${uuid}/${auth}`);
    const container = this.user.withToken(`v2/${auth}/${secret}/${uuid}`);
    return this.send(container, 'PUT', `containers/${uuid}`, report, [...REFUSALS, ...TOKEN_ENDED]);
  }
}
