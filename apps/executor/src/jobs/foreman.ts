import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { SchedulerSubjects, type Roster } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { Background, Logger, messageOf, Settings, sleep, type Running } from '@reprise/platform';
import { sandboxName } from '../engine/sandbox';
import type { JobLog } from '../logs/job-log';
import { InputCache } from '../mounts/input-cache';
import { Run } from './run';
import { Workshop } from './workshop';

const HEARTBEATS_PER_LEASE = 6;
const SWEEP_MS = 30_000;
/** How long stopped jobs get to save their logs and report, at shutdown. */
const SHUTDOWN_MS = 10_000;

/** Keeps this executor's lease, and makes what runs here match the scheduler's roster. */
@Injectable()
export class Foreman implements Running {
  private readonly runs = new Map<string, { run: Run; container: string; done: Promise<void> }>();
  private readonly heartbeatMs: number;
  private roster: Roster | undefined;
  private closing = false;

  constructor(
    private readonly workshop: Workshop,
    private readonly cache: InputCache,
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.heartbeatMs = settings.leaseMs / HEARTBEATS_PER_LEASE;
  }

  /** Waits for one try at joining, so that a stack that says that it is ready has its executor. */
  async start(): Promise<void> {
    await this.heartbeat().catch((error: unknown) =>
      this.log.warn('The executor has not joined yet', { cause: messageOf(error) }),
    );
    this.background.every('The heartbeat', this.heartbeatMs, () => this.heartbeat());
    this.background.every('Clearing up', SWEEP_MS, () => this.sweep());
  }

  async stop(): Promise<void> {
    this.closing = true;
    const all = [...this.runs.values()];
    for (const { run } of all) run.stop({ cause: 'executor-stopped', error: 'Its executor was stopped.' });
    const done = Promise.all(all.map((each) => each.done));
    const patience = new AbortController();
    await Promise.race([done, sleep(SHUTDOWN_MS, patience.signal)]).finally(() => patience.abort());
    await this.background.stop();
    for (const { run } of all) run.abandon();
    await done;
    await this.leave();
  }

  /** Rosters may come late or twice, so only the newest counts. */
  follow(roster: Roster): void {
    if (roster.position < (this.roster?.position ?? -1)) return;
    this.roster = roster;
    const held = new Set(roster.entries.map(sandboxName));
    for (const [name, { run }] of this.runs) if (!held.has(name)) run.abandon();

    for (const { container, auth, stopping } of roster.entries) {
      const name = sandboxName({ container, auth });
      if (!this.runs.has(name) && !this.closing) {
        const run = new Run({ container, auth, executor: this.workshop.site.uuid }, this.workshop);
        this.runs.set(name, { run, container, done: run.perform().finally(() => this.runs.delete(name)) });
      }
      if (stopping) this.runs.get(name)?.run.stop({ cause: 'stopped' });
    }
  }

  logOf(container: string): JobLog | undefined {
    return [...this.runs.values()].findLast((each) => each.container === container)?.run.jobLog;
  }

  /** With no engine there is no heartbeat, so the scheduler stops placing here and the lease runs out. */
  private async heartbeat(): Promise<void> {
    const { engine, site } = this.workshop;
    await engine.ping();
    this.follow(
      await this.bus.ask(
        SchedulerSubjects.heartbeat,
        { executor: site.uuid, offer: site.offer },
        this.heartbeatMs * 2,
      ),
    );
  }

  /** Removes what an earlier process, or an engine that was away, left behind. */
  private async sweep(): Promise<void> {
    if (!this.roster) return;
    for (const name of await this.workshop.inventory())
      if (!this.runs.has(name)) await this.workshop.clear(name);
    await this.workshop.concierge.networks.sweep();
    await this.cache.trim();
  }

  private async leave(): Promise<void> {
    await this.bus
      .ask(SchedulerSubjects.leave, { executor: this.workshop.site.uuid }, 2000)
      .catch((error: unknown) => {
        if (!isRefusal(error, 'unavailable')) throw error;
      });
  }
}
