import { Inject, Injectable } from '@nestjs/common';
import type { JobMessage, Roster } from '@reprise/contracts';
import { Background, Logger, Settings, sleep, type Running } from '@reprise/platform';
import { Identity } from '../config/identity';
import { jobGraceSecondsOf } from '../config/settings';
import { Lease } from '../lease/lease';
import {
  EXECUTOR_STOPPED,
  JOB_LAUNCHER,
  jobName,
  type ActiveJob,
  type JobLauncher,
} from '../runtime/job-launcher';

const SWEEP_MS = 30_000;
/** At shutdown, how long jobs that have stopped get to save their logs and report. */
const REPORT_MS = 10_000;
const RECHECK_MS = 50;

/** Makes this executor's jobs match the scheduler's roster, on any runtime, and winds them down at shutdown. */
@Injectable()
export class RosterReconciler implements Running {
  private readonly jobs = new Map<string, ActiveJob>();
  private state: 'open' | 'draining' | 'cancelling' | 'closed' = 'open';
  private readonly onStop: 'drain' | 'cancel';
  private readonly drainMs: number;
  private readonly graceMs: number;

  constructor(
    @Inject(JOB_LAUNCHER) private readonly launcher: JobLauncher,
    private readonly lease: Lease,
    private readonly identity: Identity,
    private readonly background: Background,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.onStop = settings.choice('REPRISE_EXECUTOR_ON_STOP', 'drain', 'cancel');
    this.drainMs = settings.number('REPRISE_EXECUTOR_DRAIN_SECONDS', 60) * 1000;
    this.graceMs = jobGraceSecondsOf(settings) * 1000;
  }

  async start(): Promise<void> {
    await this.lease.start((roster) => this.reconcile(roster));
    this.background.every('Clearing up', SWEEP_MS, async () => {
      if (this.lease.roster && (this.state === 'open' || this.state === 'draining'))
        await this.launcher.sweep();
    });
  }

  async stop(): Promise<void> {
    const drains = this.onStop === 'drain';
    // Tell the scheduler before handing jobs back, or it would place them on this executor again.
    if (drains || this.launcher.hasQueue) await this.lease.announceLeaving();
    await (drains ? this.drain() : this.cancelAll());

    this.state = 'closed';
    const rest = [...this.jobs.values()];
    const keepsLease = drains && (!this.lease.roster || rest.some(({ phase }) => phase !== 'reported'));
    for (const job of rest) {
      if (drains) job.detach();
      else job.abandon();
    }
    await Promise.all([this.background.stop(), ...rest.map(({ done }) => done)]);
    if (keepsLease)
      this.log.info('Containers are left running, for this executor to take over when it returns');
    else await this.lease.end();
  }

  private reconcile({ entries }: Roster): void {
    if (this.state === 'closed') return;
    const held = new Set(entries.map(jobName));
    for (const [name, job] of this.jobs) if (!held.has(name)) job.abandon();
    if (this.state === 'cancelling') return;

    for (const { container, auth, stopping } of entries) {
      const lock = { container, auth, executor: this.identity.uuid };
      const job = this.jobs.get(jobName(lock)) ?? this.launch(lock);
      if (stopping) job.stop({ cause: 'stopped' });
      if (this.state === 'draining') job.handBack();
    }
  }

  private launch(lock: JobMessage): ActiveJob {
    const job = this.launcher.launch(lock);
    this.jobs.set(jobName(lock), job);
    void job.done.then(() => this.jobs.delete(jobName(lock)));
    return job;
  }

  private async drain(): Promise<void> {
    this.state = 'draining';
    for (const job of this.jobs.values()) job.handBack();
    await this.waitWhileAny(({ drainWait }) => drainWait !== 'none', this.drainMs);
    await this.waitWhileAny(({ drainWait }) => drainWait === 'unlimited', Infinity);
    await this.waitWhileAny(({ phase }) => phase !== 'running', REPORT_MS);
  }

  private async cancelAll(): Promise<void> {
    this.state = 'cancelling';
    for (const job of this.jobs.values()) job.stop(EXECUTOR_STOPPED);
    await this.waitWhileAny(({ phase }) => phase === 'running', this.graceMs);
    await this.waitWhileAny(() => true, REPORT_MS);
  }

  private async waitWhileAny(matches: (job: ActiveJob) => boolean, forMs: number): Promise<void> {
    const deadline = performance.now() + forMs;
    while ([...this.jobs.values()].some(matches) && performance.now() < deadline) await sleep(RECHECK_MS);
  }
}
