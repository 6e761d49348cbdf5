import { Injectable } from '@nestjs/common';
import type { Job } from '@reprise/contracts';
import { Notifier, Settings } from '@reprise/platform';
import { KeyedMutex } from '../concurrency/keyed-mutex';
import { jobName } from '../runtime/job-launcher';
import { SlurmCommands } from './commands';
import { hasEnded, OVERHEAD_MIB, type Cluster, type SlurmJob } from './listings';
import { allocationFor } from './submission';

const SUBMITTED_AT_ONCE = 4;
/** A job that has reported loses its lock, and then has this long to clean up before it is cancelled as a stray. */
const STRAY_MS = 10_000;
/** Starts the name of a job that runs no container, and only cleans up a node. */
const CLEANUP_PREFIX = 'reprise-clear-';

/** One answer of `squeue`. */
export interface Listing {
  /** When `squeue` was called, by `performance.now`. */
  askedAt: number;
  /** By name. */
  jobs: Map<string, SlurmJob>;
}

/** This executor's part of Slurm's queue. All jobs share each `squeue` and `scancel`, to spare Slurm's controller. */
@Injectable()
export class SlurmQueue {
  cluster!: Cluster;
  private readonly pollMs: number;
  private readonly marginMinutes: number;
  private listing: Listing = { askedAt: -Infinity, jobs: new Map() };
  private polledAt = -Infinity;
  /** The names of the jobs that this executor holds a lock for. */
  private readonly tracked = new Set<string>();
  /** When each unfinished job that is not tracked was first seen, by its id. */
  private strays = new Map<string, number>();
  /** A listing older than this may lack a stray. */
  private strayPossibleAt = -Infinity;
  /** The ids to pass to `scancel`, each with whether the executor's own stop is the reason. */
  private readonly toCancel = new Map<string, boolean>();
  private readonly work = new Notifier();
  private readonly listed = new Notifier();
  private submissions = 0;
  private readonly lanes = new KeyedMutex();

  constructor(
    private readonly commands: SlurmCommands,
    settings: Settings,
  ) {
    this.pollMs = settings.number('REPRISE_SLURM_POLL_SECONDS', 10, 0.1) * 1000;
    this.marginMinutes = settings.number('REPRISE_SLURM_MARGIN_MINUTES', 10);
  }

  async readCluster(): Promise<void> {
    this.cluster = await this.commands.cluster();
  }

  /** Cancels and polls until `signal` aborts. An executor that has no jobs does not poll. */
  async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const woken = this.work.wait(this.pollMs / 4, signal);
      const isBusy =
        this.tracked.size > 0 || this.strays.size > 0 || this.listing.askedAt < this.strayPossibleAt;
      if (isBusy && this.isStale) await this.poll();
      // Slurm drops a pending job as soon as it is cancelled, and only a poll will tell.
      if (await this.sendCancellations()) await this.poll();
      await woken;
    }
  }

  track(name: string): void {
    this.tracked.add(name);
    this.work.notify();
  }

  /** From now on the job is a stray, and is cancelled unless it ends soon. */
  untrack(name: string): void {
    this.tracked.delete(name);
    this.strayPossibleAt = performance.now();
  }

  /** Has the queue listed at least once, for the jobs that an earlier process left. */
  lookForStrays(): void {
    this.strayPossibleAt = Math.max(this.strayPossibleAt, 0);
    this.work.notify();
  }

  /** A listing from within the polling interval. While Slurm is down, this waits. */
  async recentListing(signal: AbortSignal): Promise<Listing> {
    return this.isStale ? this.listingAfter(this.listing.askedAt, signal) : this.listing;
  }

  /** Waits for a listing that was asked for after `time`. Throws if `signal` aborts. */
  async listingAfter(time: number, signal: AbortSignal): Promise<Listing> {
    while (this.listing.askedAt <= time && !signal.aborted) await this.listed.wait(undefined, signal);
    signal.throwIfAborted();
    return this.listing;
  }

  /** Runs `submission` when it is its turn, so that a burst of jobs does not start as many `sbatch` processes. */
  inTurn<T>(submission: () => Promise<T>): Promise<T> {
    return this.lanes.run(String(this.submissions++ % SUBMITTED_AT_ONCE), submission);
  }

  /** Gives the job's id, or undefined if Slurm is down and may or may not have the job. Throws if Slurm refuses it. */
  async submit(job: Job): Promise<string | undefined> {
    try {
      const allocation = allocationFor(job, this.cluster, this.marginMinutes);
      return await this.commands.submit(jobName(job), allocation, [job.container, job.auth]);
    } catch (error) {
      if (await this.commands.isUp()) throw error;
      return undefined;
    }
  }

  /**
   * Uses the partition in which the job ran. With a list that has one which does not admit it, Slurm keeps the cleanup
   * pending, and holds the node for it.
   */
  async submitCleanup({ node, partition }: SlurmJob): Promise<void> {
    const place = [`--partition=${partition}`, `--nodelist=${node}`];
    const allocation = [...place, `--mem=${OVERHEAD_MIB}M`, '--time=10', '--time-min=1'];
    await this.commands.submit(CLEANUP_PREFIX + node, allocation, []);
  }

  /** Has `follow` cancel the job, now or when Slurm is back. */
  cancel(id: string, executorIsStopping = false): void {
    this.toCancel.set(id, executorIsStopping);
    this.work.notify();
  }

  private get isStale(): boolean {
    return performance.now() - this.polledAt >= this.pollMs;
  }

  /** Says whether there were any. */
  private async sendCancellations(): Promise<boolean> {
    for (const [id, since] of this.strays) {
      if (performance.now() - since <= STRAY_MS) continue;
      this.toCancel.set(id, false);
      this.strays.set(id, Infinity);
    }
    const ids = [...this.toCancel.keys()];
    if (ids.length === 0) return false;
    await this.commands.signalExecutorStop(ids.filter((id) => this.toCancel.get(id)));
    await this.commands.cancel(ids);
    for (const id of ids) this.toCancel.delete(id);
    return true;
  }

  private async poll(): Promise<void> {
    const askedAt = performance.now();
    const uncancelled = [...this.toCancel.keys()];
    const jobs = (await this.commands.jobs()).filter(({ name }) => !name.startsWith(CLEANUP_PREFIX));
    this.polledAt = performance.now();
    this.listing = { askedAt, jobs: new Map(jobs.map((job) => [job.name, job])) };
    const unfinished = jobs.filter((job) => !hasEnded(job));
    for (const id of uncancelled) if (!unfinished.some((job) => job.id === id)) this.toCancel.delete(id);
    const strays = unfinished.filter(({ name }) => !this.tracked.has(name));
    this.strays = new Map(strays.map(({ id }) => [id, this.strays.get(id) ?? this.polledAt]));
    this.listed.notify();
  }
}
