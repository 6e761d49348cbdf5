import type { Bus } from '@reprise/bus';
import { SchedulerSubjects, type JobMessage } from '@reprise/contracts';
import { isRefusal, type Cancellation } from '@reprise/domain';
import { messageOf, type Logger } from '@reprise/platform';
import { LockClient, type Ending } from '../lease/lock-client';
import { jobName, STOPPED_BEFORE_START, type ActiveJob, type JobPhase } from '../runtime/job-launcher';
import { hasEnded, hasVagueReason, willNeverRun, type SlurmJob } from './listings';
import type { SlurmQueue } from './queue';

const FORGOTTEN = 'Slurm no longer has its job.';
/** How long Slurm gets to replace a vague reason for holding a job. */
const EXACT_REASON_MS = 10_000;

/**
 * A job as the submitting host sees it. The process on the node runs the container and reports, so this
 * only submits the job, cancels it when told to, and reports for a job that ends without doing so.
 */
export class SubmittedJob implements ActiveJob {
  readonly done: Promise<void>;
  /** `running` from when Slurm has the job, even while it is pending there. */
  phase: JobPhase = 'new';
  /** The job needs nothing of this process. */
  readonly drainWait = 'none';
  private readonly name: string;
  private readonly scheduler: LockClient;
  /** Aborts when this process is no longer to report on the job: it was abandoned or detached. */
  private readonly released = new AbortController();
  private toHandBack = false;
  private stopReason: Cancellation | undefined;
  /** Slurm's id of the job. Undefined while it is not known whether `sbatch` got through. */
  private id: string | undefined;
  /** The job as it was last listed with a node. */
  private placed: SlurmJob | undefined;

  constructor(
    lock: JobMessage,
    private readonly queue: SlurmQueue,
    bus: Bus,
    private readonly log: Logger,
  ) {
    this.name = jobName(lock);
    this.scheduler = new LockClient(bus, lock, this.released.signal);
    queue.track(this.name);
    this.done = this.live();
  }

  private async live(): Promise<void> {
    try {
      // Slurm is asked first, so that a job that an earlier process submitted is not submitted again.
      const { jobs } = await this.queue.recentListing(this.released.signal);
      const found = jobs.get(this.name);
      const refused = found ? undefined : await this.queue.inTurn(() => this.submit());
      const ending = refused ?? (await this.endingWithoutReport(await this.waitForEnd(found)));
      await this.scheduler.ask(SchedulerSubjects.endJob, ending);
    } catch (error) {
      // A job that has reported by itself has no lock any more, so the scheduler refuses a second report.
      if (!isRefusal(error, 'forbidden') && !this.released.signal.aborted)
        this.log.warn('A job could not be reported', { cause: messageOf(error) });
    }
    if (!this.released.signal.aborted) this.abandon();
  }

  /** Gives the job's report if it does not go to Slurm. */
  private async submit(): Promise<Ending | undefined> {
    this.released.signal.throwIfAborted();
    const job = await this.scheduler.ask(SchedulerSubjects.describeJob, {});
    if (job.status === 'Running') return lost(FORGOTTEN);
    if (job.unwanted || this.toHandBack || this.stopReason) return { handedBack: STOPPED_BEFORE_START };
    try {
      this.setId(await this.queue.submit(job));
    } catch (error) {
      return { cancellation: { cause: 'failed', error: `Slurm refused it: ${messageOf(error)}` } };
    }
    const { container, correlation } = job;
    if (this.id) this.log.info('A container has gone to Slurm', { container, correlation, job: this.id });
    return undefined;
  }

  /** Gives the job once it has ended or can never start, or undefined if Slurm does not have it. */
  private async waitForEnd(found: SlurmJob | undefined): Promise<SlurmJob | undefined> {
    this.phase = 'running';
    const began = performance.now();
    const next = async (): Promise<SlurmJob | undefined> =>
      (await this.queue.listingAfter(performance.now(), this.released.signal)).jobs.get(this.name);
    for (let listed = found ?? (await next()); listed; listed = await next()) {
      this.setId(listed.id);
      if (listed.node) this.placed = listed;
      const awaitsReason = hasVagueReason(listed) && performance.now() - began < EXACT_REASON_MS;
      if (hasEnded(listed) || (willNeverRun(listed) && !awaitsReason)) return listed;
    }
    return undefined;
  }

  /** Cancels or requeues the container of a job that will not report. Throws `forbidden` if the job did report. */
  private async endingWithoutReport(listed: SlurmJob | undefined): Promise<Ending> {
    this.phase = 'ending';
    const { status } = await this.scheduler.ask(SchedulerSubjects.describeJob, {});
    if (listed && willNeverRun(listed)) {
      this.queue.cancel(listed.id);
      return {
        cancellation: {
          cause: 'failed',
          error: `Slurm will not run its job ${listed.id}: ${listed.reason}.`,
        },
      };
    }
    // A container is the child of the node's engine and not of the job, so it outlives a job that is killed.
    const { placed } = this;
    if (placed)
      await this.queue
        .submitCleanup(placed)
        .catch((error: unknown) =>
          this.log.warn('A node could not be cleared up', { node: placed.node, cause: messageOf(error) }),
        );
    const fate = listed ? `Its Slurm job ${listed.id} ended as ${listed.state}, with no report.` : FORGOTTEN;
    return status === 'Running' ? lost(fate) : { handedBack: fate };
  }

  stop(why: Cancellation): void {
    if (this.stopReason) return;
    this.stopReason = why;
    this.cancelIfStopped();
  }

  /** A job that Slurm has already stays there. */
  handBack(): void {
    this.toHandBack = true;
  }

  /** Losing the lock is also how the executor learns that a job has reported, so the job is not cancelled at once. */
  abandon(): void {
    this.phase = 'reported';
    this.queue.untrack(this.name);
    this.released.abort();
  }

  detach(): void {
    this.released.abort();
  }

  private setId(id: string | undefined): void {
    if (id === this.id) return;
    this.id = id;
    this.cancelIfStopped();
  }

  private cancelIfStopped(): void {
    if (this.id && this.stopReason) this.queue.cancel(this.id, this.stopReason.cause === 'executor-stopped');
  }
}

const lost = (error: string): Ending => ({ cancellation: { cause: 'executor-lost', error } });
