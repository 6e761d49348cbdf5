import { setMaxListeners } from 'node:events';
import { backoff, sleep } from '../concurrency/waiting';
import { messageOf } from '../errors/errors';
import type { Logger } from '../logging/logger';
import { Loop, LOOP_LIMITS } from './loop';

export interface LoopOptions {
  /** False for a loop that serves one user's object: it may fail or end without failing a probe. */
  probed?: boolean;
}

/**
 * A service's long-running loops. A loop is restarted after a failure, and all loops stop together. A loop
 * that keeps failing, hangs, or ends by itself fails the process's probes.
 */
export class Background {
  private readonly controller = new AbortController();
  private readonly running = new Set<Promise<void>>();
  private readonly loops = new Set<Loop>();

  constructor(
    private readonly log: Logger,
    private readonly limits = LOOP_LIMITS,
  ) {
    setMaxListeners(0, this.controller.signal);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /**
   * Runs `work` until `stop` is called, starting it again after each failure. `work` must wait with the
   * signal that it is given, or read `signal.aborted` in each round. Otherwise the loop is reported as hung.
   */
  keepRunning(name: string, work: (signal: AbortSignal) => Promise<void>, options: LoopOptions = {}): void {
    this.start(name, ({ signal }) => work(signal), options);
  }

  every(name: string, intervalMs: number, work: () => Promise<void>, options: LoopOptions = {}): void {
    const rounds = async (loop: Loop): Promise<void> => {
      while (!loop.signal.aborted) {
        loop.began();
        await work();
        loop.succeeded();
        await sleep(intervalMs, loop.signal);
      }
    };
    this.start(name, rounds, options);
  }

  async stop(): Promise<void> {
    this.controller.abort();
    for (const loop of this.loops) loop.stop();
    await Promise.all(this.running);
  }

  private start(name: string, work: (loop: Loop) => Promise<void>, { probed = true }: LoopOptions): void {
    if (this.signal.aborted) return;
    const loop = new Loop(name, this.limits);
    this.loops.add(loop);
    if (probed) loop.probe();
    const running = this.restartOnFailure(loop, work).finally(() => {
      this.running.delete(running);
      if (probed) loop.ended();
      else this.loops.delete(loop);
    });
    this.running.add(running);
  }

  private async restartOnFailure(loop: Loop, work: (loop: Loop) => Promise<void>): Promise<void> {
    while (!loop.signal.aborted) {
      try {
        loop.began();
        return await work(loop);
      } catch (error) {
        if (this.signal.aborted) return;
        loop.failed(error);
        this.log.warn(`${loop.name} failed, and will be tried again`, { cause: messageOf(error) });
        await sleep(backoff(loop.failures - 1), loop.signal);
      }
    }
  }
}
