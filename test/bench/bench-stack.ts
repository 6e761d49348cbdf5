import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { MongoClient } from 'mongodb';
import { Api } from '@reprise/client';
import { execute } from '@reprise/local-servers';
import { sleep } from '@reprise/platform';
import { SLOTS } from './bench';

export const CLI = path.resolve(import.meta.dirname, '../../dist/apps/cli/src/main.js');

const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('REPRISE_')),
);

/** `reprise up` with its own MongoDB and NATS. All settings are defaults, except the number of slots and `settings`. */
export class BenchStack {
  constructor(dataDir, engine, settings = {}) {
    Object.assign(this, { dataDir, engine, settings });
  }

  async start() {
    this.process = spawn(process.execPath, [CLI, 'up', '--json', '--port', '0', '--data-dir', this.dataDir], {
      stdio: ['ignore', 'pipe', 'pipe'],
      env: {
        ...cleanEnv,
        DOCKER_HOST: this.engine.url,
        REPRISE_EXECUTOR_VCPUS: String(SLOTS),
        ...this.settings,
      },
    });
    let stderr = '';
    this.process.stderr.on('data', (text) => (stderr += text));
    this.ended = once(this.process, 'close');
    const failed = this.ended.then(() => Promise.reject(new Error(`reprise up ended:\n${stderr}`)));
    failed.catch(() => undefined);
    await Promise.race([once(this.process.stdout, 'data'), failed]);

    const lines = fs
      .readFileSync(path.join(this.dataDir, 'client.env'), 'utf8')
      .matchAll(/^(\w+)='?(.*?)'?$/gm);
    this.env = Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));
    this.api = new Api(this.env.REPRISE_URL, this.env.REPRISE_TOKEN);
    this.mongo = new MongoClient(this.env.REPRISE_MONGODB_URL);
    this.db = this.mongo.db();
  }

  async stop() {
    await this.mongo?.close();
    this.process?.kill();
    await this.ended;
  }

  cli = (...args) => execute(process.execPath, [CLI, ...args, '--data-dir', this.dataDir], { env: cleanEnv });

  /** A request for a container that does nothing. It is unique, and so not reused, unless `name` is given. */
  job(name = randomUUID(), overrides = {}) {
    return {
      state: 'Committed',
      priority: 1,
      container_image: this.engine.image,
      command: ['true'],
      environment: { NAME: name },
      output_path: '/out',
      runtime_constraints: { vcpus: 1, ram: 64 * 2 ** 20 },
      ...overrides,
      mounts: { '/out': { kind: 'tmp', capacity: 2 ** 28 }, ...overrides.mounts },
    };
  }

  submit = (job) => this.api.create('container_requests', { container_request: job });

  /** Submits, and waits until the request is Final. Fails unless it succeeded. */
  async run(job) {
    let request = await this.submit(job);
    if (request.state !== 'Final')
      for await (const progress of this.api.watch(request.uuid)) ({ request } = progress);
    if (request.outcome !== 'succeeded') throw new Error(`${request.uuid} ended ${request.outcome}`);
    return request;
  }

  /** Waits until the stack is idle, so that its background work does not slow the next measurement. */
  async waitUntilIdle() {
    await this.api.list('container_requests', { limit: 0, count: 'none' });
    const jobs = path.join(this.dataDir, 'executor/jobs');
    while (fs.readdirSync(jobs).length > 0) await sleep(10);
    for (let before = -Infinity, now; (now = this.cpuSeconds()) - before > 0.011; before = now)
      await sleep(100);
  }

  cpuSeconds() {
    const fields = fs.readFileSync(`/proc/${this.process.pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / 100;
  }
}

/** `VmRSS` or `VmHWM` of a process, in MiB; 0 once it has ended. */
export function memoryOf(pid, field = 'VmRSS') {
  try {
    return (
      Number(new RegExp(`${field}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
    );
  } catch {
    return 0;
  }
}
