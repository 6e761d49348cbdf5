import type { Readable } from 'node:stream';
import readline from 'node:readline';
import { sleep, within } from '@reprise/platform';
import type { Interference } from '../../runtime/sandbox';
import type { ContainerExit, DockerContainer } from '../engine/container';
import { DiskHistory, type Resource } from './disk-history';
import { freeSpace, type Disk } from './disks';
import {
  findCgroupFiles,
  hasMemoryKills,
  hasRefusedForks,
  hostMemoryKills,
  kernelLogHasMemoryKill,
} from './kernel';

const CGROUP_PAUSE_MS = 100;
/** The engine can learn of a kill for memory after it has reported the exit. */
const LATE_EVENT_MS = 200;
const LAST_EVENT_MS = 5000;
const SIGTERM = '15';
const NO_SPACE = /No space left on device|ENOSPC/i;

interface EngineEvent {
  Action: string;
  Actor: { Attributes: Record<string, string> };
}

/** Watches one run for what the kernel, the disks and the engine do to it. */
export class RunMonitor {
  private readonly histories: Map<Disk, DiskHistory>;
  private readonly over = new AbortController();
  private outOfMemory = false;
  private killsBefore: number | undefined;
  private events: Readable | undefined;
  private adopted = false;
  private sawExit = false;
  private killedFromOutside = false;
  private terminatedFromOutside = false;
  private lastEvent: Promise<void> | undefined;

  constructor(
    private readonly container: DockerContainer,
    disks: Disk[],
    private readonly interference: Interference,
  ) {
    this.histories = new Map(disks.map((disk) => [disk, new DiskHistory()]));
  }

  /** Call this before the container starts, or with the time at which it started. */
  async start(startedAtMs?: number): Promise<void> {
    this.adopted = startedAtMs !== undefined;
    [this.killsBefore, this.events] = await Promise.all([
      hostMemoryKills(),
      this.container.events(['oom', 'kill', 'update', 'die'], startedAtMs),
    ]);
    this.lastEvent = new Promise((resolve) => {
      const lines = readline.createInterface(this.events as Readable);
      lines.on('error', resolve).on('close', resolve);
      lines.on('line', (line) => {
        const event = JSON.parse(line) as EngineEvent;
        this.onEvent(event);
        if (this.sawExit) resolve();
      });
    });
    void this.watchDisks();
    // An engine that does not answer fails the run by itself.
    this.watchCgroups().catch(() => undefined);
  }

  /**
   * Call this once the container has stopped. Gives the exit, with any kill for memory that the engine missed.
   * Throws if the job failed after a SIGTERM from outside, so that it is Cancelled and gets another attempt.
   */
  async finish(exit: ContainerExit): Promise<ContainerExit> {
    this.over.abort();
    const [kills] = await Promise.all([
      hostMemoryKills(),
      this.readDisks(),
      within(LAST_EVENT_MS, this.lastEvent),
    ]);
    if (exit.stoppedThroughPodman && !this.container.wasSignalled && !this.killedFromOutside)
      this.onSignal(SIGTERM);
    if (this.terminatedFromOutside && exit.code !== 0)
      throw new Error(
        `It exited with code ${exit.code} after a SIGTERM from outside, as when its engine shuts down.`,
      );
    // An engine that restarts stops its containers with SIGTERM, and forgets its events.
    if (this.adopted && !this.sawExit)
      this.interference.add(
        'The container ended while its executor was away, and the engine may have stopped it.',
      );
    await this.checkErrorOutput();
    this.outOfMemory ||= exit.outOfMemory;
    // The kernel has killed some process on this host, perhaps a neighbour's.
    if (!this.outOfMemory && kills !== this.killsBefore) {
      if (kernelLogHasMemoryKill(exit.id)) this.outOfMemory = true;
      else await sleep(LATE_EVENT_MS);
    }
    this.events?.destroy();
    return { ...exit, outOfMemory: this.outOfMemory };
  }

  stop(): Promise<void> {
    this.over.abort();
    this.events?.destroy();
    return Promise.resolve();
  }

  private onEvent({ Action: action, Actor: { Attributes: attributes } }: EngineEvent): void {
    if (action === 'die') this.sawExit = true;
    else if (action === 'oom') this.outOfMemory = true;
    else if (action === 'update') this.interference.add("The container's limits were changed while it ran.");
    else if (!this.container.wasSignalled) this.onSignal(attributes.signal);
  }

  /** Podman's events do not say which signal it was. */
  private onSignal(signal: string | undefined): void {
    this.killedFromOutside = true;
    this.terminatedFromOutside ||= signal === SIGTERM;
    this.interference.add(`The container was sent ${signal ? `signal ${signal}` : 'a signal'} from outside.`);
  }

  private async watchDisks(): Promise<void> {
    const { signal } = this.over;
    while (!signal.aborted) {
      await this.readDisks();
      if (this.interference.first !== undefined) return;
      await sleep(Math.min(...Array.from(this.histories.values(), ({ pauseMs }) => pauseMs)), signal);
    }
  }

  private async readDisks(): Promise<void> {
    for (const [disk, history] of this.histories) {
      const reading = await freeSpace(disk);
      if (!reading) this.histories.delete(disk);
      else history.add(reading);
      if (history.exhausted) this.reportFull(disk, history.exhausted);
    }
  }

  /** A write can fail, and be cleaned up, between two readings. Then the job's own message is the only trace. */
  private async checkErrorOutput(): Promise<void> {
    const [disk, history] = [...this.histories].find(([, { scarce }]) => scarce) ?? [];
    if (!disk || !history?.scarce || this.interference.first !== undefined) return;
    if (NO_SPACE.test(await this.container.lastErrorLines())) this.reportFull(disk, history.scarce);
  }

  private reportFull({ name }: Disk, resource: Resource): void {
    const state = resource === 'bytes' ? 'was full' : 'was full (it had no free inodes)';
    this.interference.add(`${name} ${state} during the run, so a write may have failed.`);
  }

  /** The cgroups are removed when the container stops, so they can only be read while it runs. */
  private async watchCgroups(): Promise<void> {
    const { signal } = this.over;
    const pause = async (): Promise<boolean> => sleep(CGROUP_PAUSE_MS, signal).then(() => !signal.aborted);
    let running: { id: string; pid: number } | undefined;
    while (!running && (await pause())) running = await this.container.firstProcess();
    if (!running) return;
    const files = await findCgroupFiles(running.id, running.pid);
    do {
      if (await hasMemoryKills(files)) this.outOfMemory = true;
      if (await hasRefusedForks(files))
        this.interference.add('The container reached its limit of processes and threads, so a fork failed.');
    } while (await pause());
  }
}
