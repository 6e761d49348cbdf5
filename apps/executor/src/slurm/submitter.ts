import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { SchedulerSubjects, type Job, type RosterEntry } from '@reprise/contracts';
import { isRefusal, type Offer } from '@reprise/domain';
import {
  Background,
  Notifier,
  inParallel,
  Logger,
  messageOf,
  Settings,
  sleep,
  type Running,
} from '@reprise/platform';
import { sandboxName } from '../engine/sandbox';
import { ImageCache } from '../images/image-cache';
import { graceSecondsOf } from '../jobs/workshop';
import { JobLine, type Ending } from '../lease/job-line';
import { Lease, type Tenant } from '../lease/lease';
import { Site } from '../site/site';
import { hasEnded, isHopeless, OVERHEAD_MIB, type Cluster, type SlurmJob } from './listings';
import { Slurm } from './slurm';
import { allocationFor } from './submission';

const SURVEY_MS = 60_000;
const SUBMITTED_AT_ONCE = 4;
/** A job that has reported is off the roster, and has this long to clear up before it counts as a stray. */
const STRAY_MS = 10_000;
/** How long cancelled jobs get to report, at shutdown. */
const REPORT_MS = 10_000;
/** Starts the name of a job that runs no container. */
const CLEARING = 'reprise-clear-';

/** One of this executor's jobs in Slurm. */
interface Submitted {
  /** Undefined while it is not known whether `sbatch` got through. */
  id?: string;
  node?: string;
  cancelled?: boolean;
  strayingSince?: number;
}

/** Makes Slurm's queue match the scheduler's roster. Each job runs its container, and reports, by itself. */
@Injectable()
export class Submitter implements Running, Tenant {
  private readonly submitted = new Map<string, Submitted>();
  private readonly news = new Notifier();
  private readonly pollMs: number;
  private readonly marginMinutes: number;
  private cluster!: Cluster;
  private polledAt = -Infinity;
  private closing = false;

  constructor(
    private readonly slurm: Slurm,
    private readonly lease: Lease,
    private readonly site: Site,
    private readonly images: ImageCache,
    private readonly bus: Bus,
    private readonly background: Background,
    private readonly log: Logger,
    private readonly settings: Settings,
  ) {
    this.pollMs = settings.number('REPRISE_SLURM_POLL_SECONDS', 10, 0.1) * 1000;
    this.marginMinutes = settings.number('REPRISE_SLURM_MARGIN_MINUTES', 10);
  }

  async start(): Promise<void> {
    this.cluster = await this.slurm.cluster();
    await this.lease.start(this);
    this.background.every('Surveying Slurm', SURVEY_MS, async () => {
      this.cluster = await this.slurm.cluster();
      await this.images.trim();
    });
    this.background.keepRunning('Submitting to Slurm', async (signal) => {
      while (!signal.aborted) {
        const woken = this.news.wait(this.pollMs / 4, signal);
        await this.reconcile();
        await woken;
      }
    });
  }

  offer(): Promise<Offer> {
    const { capacity, partitions, nodes } = this.cluster;
    const { settings } = this;
    return Promise.resolve({
      name: this.site.offer.name,
      capacity: {
        vcpus: settings.number('REPRISE_EXECUTOR_VCPUS', capacity.vcpus),
        ram: settings.bytes('REPRISE_EXECUTOR_RAM', capacity.ram),
        gpus: settings.number('REPRISE_EXECUTOR_GPUS', capacity.gpus),
      },
      partitions,
      slurm: { nodes },
    });
  }

  follow(): void {
    this.news.notify();
  }

  /** Jobs need nothing of this process, so there is nothing to wait for when it drains. */
  async stop(): Promise<void> {
    if (!this.cluster) return;
    await this.lease.announceLeaving();
    this.closing = true;
    const holds = (): boolean => this.lease.roster?.entries.length !== 0;
    if (!this.lease.drains) {
      await this.slurm.cancelForStop([...this.submitted.values()].flatMap(({ id }) => id ?? []));
      const waitMs = graceSecondsOf(this.settings) * 1000 + REPORT_MS;
      for (const deadline = Date.now() + waitMs; holds() && Date.now() < deadline;) await sleep(100);
    }
    await this.background.stop();
    if (!this.lease.drains || !holds()) await this.lease.end();
  }

  /** Slurm is asked first, so that what an earlier process submitted is not submitted again. */
  private async reconcile(): Promise<void> {
    if (!this.lease.roster) return;
    const roster = new Map(this.lease.roster.entries.map((entry) => [sandboxName(entry), entry]));
    const busy = roster.size > 0 || this.submitted.size > 0 || this.polledAt < 0;
    if (busy && performance.now() - this.polledAt >= this.pollMs) await this.poll(roster);

    const unwanted = [...this.submitted].filter(
      ([name, { cancelled, strayingSince = Infinity }]) =>
        !cancelled && (roster.get(name)?.stopping || performance.now() - strayingSince > STRAY_MS),
    );
    await this.slurm.cancel(unwanted.flatMap(([, { id }]) => id ?? []));
    for (const [, job] of unwanted) job.cancelled = job.id !== undefined;
    // A job that Slurm had not started is gone at once, and nobody else will say so.
    if (unwanted.length > 0) await this.poll(roster);

    const fresh = [...roster].filter(([name]) => !this.submitted.has(name));
    await inParallel(fresh, SUBMITTED_AT_ONCE, ([name, entry]) => this.submit(name, entry));
  }

  private async poll(roster: Map<string, RosterEntry>): Promise<void> {
    const listed = await this.slurm.jobs();
    this.polledAt = performance.now();
    const jobs = new Map(listed.map((job) => [job.name, job]));
    for (const job of listed.filter((each) => roster.has(each.name) || !hasEnded(each))) {
      if (job.name.startsWith(CLEARING)) continue;
      const known = this.submitted.get(job.name);
      const strayingSince = roster.has(job.name) ? undefined : (known?.strayingSince ?? this.polledAt);
      this.submitted.set(job.name, { ...known, id: job.id, node: job.node || known?.node, strayingSince });
    }

    for (const [name, known] of this.submitted) {
      const job = jobs.get(name);
      const entry = roster.get(name);
      if (job && !hasEnded(job) && !(entry && isHopeless(job))) continue;
      if (entry) await this.mourn(entry, known, job);
      this.submitted.delete(name);
      roster.delete(name);
    }
  }

  private submit(name: string, entry: RosterEntry): Promise<void> {
    return this.settle(entry, async (job) => {
      if (job.status === 'Running') return lost('Slurm no longer has its job.');
      if (job.unwanted || this.closing) return { handedBack: 'It was stopped before it started.' };
      const known: Submitted = {};
      this.submitted.set(name, known);
      try {
        const allocation = allocationFor(job, this.cluster, this.marginMinutes);
        known.id = await this.slurm.submit(name, allocation, [job.container, job.auth]);
      } catch (error) {
        // After an outage, the next look at the queue tells whether it got through.
        if (!(await this.slurm.isUp())) throw error;
        return { cancellation: { cause: 'failed', error: `Slurm refused it: ${messageOf(error)}` } };
      }
      const { container, correlation } = job;
      this.log.info('A container has gone to Slurm', { container, correlation, job: known.id });
      return undefined;
    });
  }

  /** For a job that will not report. One that did has no lock any more, and is passed over. */
  private mourn(entry: RosterEntry, { id, node }: Submitted, job: SlurmJob | undefined): Promise<void> {
    return this.settle(entry, async ({ status }) => {
      if (job && isHopeless(job)) {
        await this.slurm.cancel([job.id]);
        return {
          cancellation: { cause: 'failed', error: `Slurm will not run its job ${id}: ${job.reason}.` },
        };
      }
      const fate = job
        ? `Its Slurm job ${id} ended as ${job.state}, with no report.`
        : 'Slurm no longer has its job.';
      if (node) await this.clearUp(node);
      return status === 'Running' ? lost(fate) : { handedBack: fate };
    });
  }

  /** A container is the engine's child and not the job's, so it outlives a job that is killed. */
  private async clearUp(node: string): Promise<void> {
    const partitions = `--partition=${this.cluster.partitions.join()}`;
    await this.slurm
      .submit(CLEARING + node, [partitions, `--nodelist=${node}`, `--mem=${OVERHEAD_MIB}M`, '--time=10'], [])
      .catch((error: unknown) =>
        this.log.warn('A node could not be cleared up', { node, cause: messageOf(error) }),
      );
  }

  /** Reports the ending that `decide` gives, if any, for a lock that this executor still holds. */
  private async settle(
    { container, auth }: RosterEntry,
    decide: (job: Job) => Promise<Ending | undefined>,
  ): Promise<void> {
    const line = new JobLine(
      this.bus,
      { container, auth, executor: this.site.executor },
      this.background.signal,
    );
    try {
      const ending = await decide(await line.ask(SchedulerSubjects.describeJob, {}));
      if (ending) await line.ask(SchedulerSubjects.endJob, ending);
    } catch (error) {
      if (!isRefusal(error, 'forbidden')) throw error;
    }
  }
}

const lost = (error: string): Ending => ({ cancellation: { cause: 'executor-lost', error } });
