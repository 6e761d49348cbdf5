import { setMaxListeners } from 'node:events';
import { backoff, sleep } from '../concurrency/waiting';
import { messageOf, type Logger } from '../logging/logger';

export interface LoopOptions {
  /** False for a loop that serves one user's object: it may fail or end without failing a probe. */
  probed?: boolean;
}

/** A service's long-running loops. They outlive failures, and end together. */
export class Background {
  private readonly controller = new AbortController();
  private readonly running = new Set<Promise<void>>();

  constructor(private readonly log: Logger) {
    setMaxListeners(0, this.controller.signal);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Runs `work` until it returns or `stop` is called, starting it again after each failure. */
  keep(name: string, work: (signal: AbortSignal) => Promise<void>, _options: LoopOptions = {}): void {
    const loop = this.persist(name, work).finally(() => this.running.delete(loop));
    this.running.add(loop);
  }

  every(name: string, intervalMs: number, work: () => Promise<void>): void {
    this.keep(name, async (signal) => {
      while (!signal.aborted) {
        await work();
        await sleep(intervalMs, signal);
      }
    });
  }

  async stop(): Promise<void> {
    this.controller.abort();
    await Promise.all(this.running);
  }

  private async persist(name: string, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    for (let failures = 0; !this.signal.aborted; failures++) {
      const began = Date.now();
      try {
        return await work(this.signal);
      } catch (error) {
        if (this.signal.aborted) return;
        if (Date.now() - began > 30_000) failures = 0;
        this.log.warn(`${name} failed, and will be tried again`, { cause: messageOf(error) });
        await sleep(backoff(failures), this.signal);
      }
    }
  }
}
