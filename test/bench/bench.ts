import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import Docker from 'dockerode';
import { ensureShellImage, findDocker } from '@reprise/local-servers';
import { Teardown } from '@reprise/platform';
import { BenchStack } from './bench-stack';

const MiB = 2 ** 20;

export const SIZES = {
  full: {
    rounds: 5,
    /** For work that takes tens of seconds. */
    slowRounds: 3,
    batch: 32,
    pods: 32,
    samples: 200,
    accepted: 2000,
    executors: 1000,
    history: 10_000,
    queued: 10_000,
    queuedRequests: 4000,
    edits: 600,
    fanOut: 1000,
    fileBytes: 2048 * MiB,
    outputFiles: 1000,
    idleSeconds: 120,
    sharedSeconds: 60,
  },
  tiny: {
    rounds: 1,
    slowRounds: 1,
    batch: 2,
    /** A cluster costs too much to start, whatever then runs on it. */
    pods: 0,
    samples: 2,
    accepted: 20,
    executors: 4,
    history: 10,
    queued: 100,
    queuedRequests: 10,
    edits: 3,
    fanOut: 2,
    fileBytes: MiB,
    outputFiles: 2,
    idleSeconds: 1,
    sharedSeconds: 1,
  },
};

/** How many containers run at once, for Reprise and for every baseline and peer. */
export const SLOTS = 4;

/** The resources that the benchmark's rows share. Each is started on first use. */
export class Bench {
  teardown = new Teardown();
  context = { env: process.env, say: (message) => this.say(message) };
  folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-bench-')));
  made = new Map();

  constructor(size) {
    this.size = size;
    this.teardown.defer(() => fs.promises.rm(this.folder, { recursive: true, force: true }));
  }

  say = (message) => console.error(`bench: ${message}`);
  scratch = () => fs.mkdtempSync(path.join(this.folder, 'files-'));
  stop = () => this.teardown.stop();

  once(name, make) {
    if (!this.made.has(name)) this.made.set(name, make());
    return this.made.get(name);
  }

  engine() {
    return this.once('engine', async () => {
      const { url } = this.teardown.add(await findDocker(this.context));
      const docker = url.startsWith('unix://')
        ? new Docker({ socketPath: url.slice('unix://'.length), host: undefined })
        : new Docker();
      return { url, docker, image: await ensureShellImage(url, this.context) };
    });
  }

  async newStack(settings) {
    const stack = this.teardown.add(new BenchStack(this.scratch(), await this.engine(), settings));
    await stack.start();
    return stack;
  }

  /** Runs `work` on a fresh stack, so that one row's data cannot slow another row. */
  async withStack(work, settings) {
    const stack = await this.newStack(settings);
    try {
      return await work(stack);
    } finally {
      await stack.stop();
      await fs.promises.rm(stack.dataDir, { recursive: true });
    }
  }
}
