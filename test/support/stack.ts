import fs from 'node:fs';
import path from 'node:path';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll } from 'vitest';
import { keyedHash, randomText } from '@reprise/platform';
import { Client } from './client';
import { CLI, launchCli, scratch, servers } from './processes';

/** The URL of a new database on the suite's MongoDB. */
export const newDatabaseUrl = () =>
  `${servers.mongoUrl.replace('/reprise?', `/test_${randomText(10)}?`)}&authSource=reprise`;

export async function withDatabase(url, use) {
  const client = await MongoClient.connect(url);
  try {
    return await use(client.db());
  } finally {
    await client.close();
  }
}

/** `reprise up`, as a user starts it, in a process of its own. */
export class Stack {
  dataDir = scratch('stack');
  copies = [];
  /** The program that `start` runs. Set it to `await releasedCli()` for the last release, and back to upgrade. */
  cli = CLI;

  /** @param env Settings. By default it has room for four containers, whatever the machine has. */
  constructor(env = {}) {
    this.env = {
      DOCKER_HOST: servers.dockerUrl,
      REPRISE_MONGODB_URL: newDatabaseUrl(),
      REPRISE_EXECUTOR_VCPUS: '4',
      ...env,
    };
  }

  async start(port = 0) {
    const args = ['up', '--data-dir', this.dataDir, '--port', String(port)];
    this.process = launchCli(args, { env: this.env, cli: this.cli });
    await this.process.printed(/Reprise is ready/);
    const lines = fs
      .readFileSync(path.join(this.dataDir, 'client.env'), 'utf8')
      .matchAll(/^(\w+)='?(.*?)'?$/gm);
    this.clientEnv = Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));
    this.url = this.clientEnv.REPRISE_URL;
    this.admin = new Client(this.url, this.clientEnv.REPRISE_TOKEN);
    this.executor = fs.readFileSync(path.join(this.dataDir, 'executor/id'), 'utf8');
    return this;
  }

  stop(signal) {
    return this.process?.stop(signal);
  }

  /** Restarts on the same port, so that existing clients keep working. `meanwhile` runs while the stack is down. */
  async restart(signal = 'SIGTERM', meanwhile = () => undefined) {
    await this.stop(signal);
    await meanwhile();
    await this.start(new URL(this.url).port);
  }

  /** A new user's client, with the user's UUID as `uuid`. */
  async user(name = `user${randomText(8)}`) {
    const { uuid } = await this.admin.post('users', { username: name });
    const token = await this.admin.post('api_client_authorizations', { owner_uuid: uuid });
    return Object.assign(new Client(this.url, `v2/${token.uuid}/${token.api_token}`), { uuid, name });
  }

  /** The settings with which `reprise serve` joins this stack. */
  serviceEnv() {
    const { secrets } = JSON.parse(fs.readFileSync(path.join(this.dataDir, 'stack.json'), 'utf8'));
    const own = {
      REPRISE_SECRET_KEY: secrets.key,
      REPRISE_ROOT_TOKEN: secrets.rootToken,
      REPRISE_BLOCKS_DIR: path.join(this.dataDir, 'blocks'),
    };
    return { ...this.env, ...this.clientEnv, ...own, REPRISE_PORT: '0' };
  }

  /** Runs more copies of services in another process. The result has a `url` if the services include a gateway. */
  async serve(services, env = {}, cli = this.cli) {
    const options = { env: { ...this.serviceEnv(), ...env }, cli };
    const process = launchCli(['serve', '--json', ...services], options);
    this.copies.push(process);
    const [ready] = await process.printed(/^\{.*\}$/m);
    return Object.assign(process, { url: JSON.parse(ready).url });
  }

  /** The token that a locked or running container has, made as the scheduler makes it. */
  containerToken({ uuid, auth_uuid: auth }) {
    const secret = keyedHash(this.serviceEnv().REPRISE_SECRET_KEY, 'container token', `${uuid}/${auth}`);
    return `v2/${auth}/${secret}/${uuid}`;
  }

  database(use) {
    return withDatabase(this.clientEnv.REPRISE_MONGODB_URL, use);
  }

  /** Every event, straight from MongoDB. */
  async events() {
    const commits = await this.database((db) => db.collection('commits').find().sort({ _id: 1 }).toArray());
    return commits.flatMap(({ events }) =>
      events.map((event) => ({ ...event, data: JSON.parse(event.data) })),
    );
  }

  dropReadModels() {
    return this.database(async (db) => {
      for (const { name } of await db.listCollections().toArray())
        if (/^(lists|lookups)\./.test(name)) await db.dropCollection(name);
    });
  }
}

/** A stack for the tests of one file, or of one `describe`. */
export function useStack(env) {
  const stack = new Stack(env);
  beforeAll(() => stack.start());
  afterAll(async () => {
    // Kill the copies that a failing test left running.
    await Promise.all(stack.copies.map((copy) => copy.stop('SIGKILL')));
    await stack.stop();
    if (process.env.TEST_STACK_LOG) console.error(stack.process.output.stderr);
    if (stack.env.REPRISE_MONGODB_URL)
      await withDatabase(stack.env.REPRISE_MONGODB_URL, (db) => db.dropDatabase());
  });
  return stack;
}
