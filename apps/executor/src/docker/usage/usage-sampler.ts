import type { FSWatcher } from 'node:fs';
import { Notifier, sleep } from '@reprise/platform';
import type { UsageRecorder } from '../../usage/sample';
import type { DockerContainer } from '../engine/container';
import type { Cgroup } from './cgroup';
import type { CgroupFinder } from './cgroup-finder';
import { sampleFromEngine } from './engine-stats';

/** A pause is this share of the time so far, which bounds what a run can use after its last sample. */
const PAUSE_SHARE = 0.02;
const SHORTEST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 1000;
const SHORTEST_ENGINE_PAUSE_MS = 500;

/**
 * Samples one container's use: from its cgroup, or else from the engine. No step of the job waits for it.
 *
 * A cgroup outlasts its last process by some milliseconds. A sample in that time has the final totals, so the
 * sampler also wakes when the kernel says that the cgroup is empty.
 */
export class UsageSampler {
  private readonly over = new AbortController();
  private readonly wake = new Notifier();
  private readonly since = performance.now();
  private hasStarted = false;

  constructor(
    private readonly container: DockerContainer,
    private readonly cgroups: CgroupFinder,
    private readonly usage: UsageRecorder,
  ) {}

  /** Call this as the container is told to start. Measuring never fails a job. */
  start(): void {
    this.run().catch(() => undefined);
  }

  /** Call this when the container has started. A short command has ended by then, and its cgroup is about to go. */
  onStarted(): void {
    this.hasStarted = true;
    this.wake.notify();
  }

  stop(): Promise<void> {
    this.over.abort();
    return Promise.resolve();
  }

  private async run(): Promise<void> {
    const cgroup = await this.findCgroup();
    await (cgroup ? this.sampleCgroup(cgroup) : this.sampleEngine());
  }

  private async findCgroup(): Promise<Cgroup | undefined> {
    const { signal } = this.over;
    const find = (id?: string): Cgroup | undefined => (id === undefined ? undefined : this.cgroups.find(id));
    let cgroup = find(this.container.id);
    while (!cgroup && !this.hasStarted && !signal.aborted) {
      await this.wake.wait(this.pauseMs(), signal);
      cgroup = find(this.container.id);
    }
    if (cgroup || signal.aborted) return cgroup;
    const running = await this.container.firstProcess();
    if (running) await this.cgroups.learn(running.id, running.pid);
    return find(running?.id);
  }

  /** Until the container has started, only a change of its processes is worth a sample. */
  private async sampleCgroup(cgroup: Cgroup): Promise<void> {
    const { signal } = this.over;
    const watch = (): FSWatcher | undefined => cgroup.watchProcesses(() => this.wake.notify());
    let watcher = watch();
    try {
      if (!this.hasStarted) await this.wake.wait(undefined, signal);
      // The engine makes a version 1 cgroup's folders one after another, so this one may not have been there.
      watcher ??= watch();
      while (!signal.aborted) {
        const sample = cgroup.sample();
        if (sample) this.usage.record(sample);
        await this.wake.wait(this.hasStarted ? this.pauseMs() : undefined, signal);
      }
    } finally {
      watcher?.close();
    }
  }

  private async sampleEngine(): Promise<void> {
    const { signal } = this.over;
    while (!signal.aborted) {
      const sample = await sampleFromEngine(this.container, signal).catch(() => undefined);
      if (sample) this.usage.record(sample);
      await sleep(Math.max(this.pauseMs(), SHORTEST_ENGINE_PAUSE_MS), signal);
    }
  }

  private pauseMs(): number {
    const share = (performance.now() - this.since) * PAUSE_SHARE;
    return Math.min(Math.max(share, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS);
  }
}
