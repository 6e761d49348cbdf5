import type { JobMessage } from '@reprise/contracts';
import type { Cancellation } from '@reprise/domain';

/** The injection token of the executor's `JobLauncher`. */
export const JOB_LAUNCHER = Symbol('JobLauncher');

/** What the roster's reconciler gives its jobs to: `JobRunner` for a container runtime, or a batch runtime itself. */
export interface JobLauncher {
  /** Whether jobs wait in a queue of the runtime's. A job that is stopped there is handed back to the scheduler. */
  readonly hasQueue: boolean;
  /** Starts the job that a lock names, or takes it over from an earlier process. */
  launch(lock: JobMessage): ActiveJob;
  /** Removes what belongs to no active job. Called only once every job on the roster has been launched. */
  sweep(): Promise<void>;
}

export type JobPhase = 'new' | 'preparing' | 'starting' | 'running' | 'ending' | 'reported';

/** A job that this process is responsible for. */
export interface ActiveJob {
  /** Resolves when this process has no more to do for the job. Never rejects. */
  readonly done: Promise<void>;
  readonly phase: JobPhase;
  /** How long an executor that is draining waits for the job to end. */
  readonly drainWait: 'none' | 'limited' | 'unlimited';
  /** Stops the job, which then reports that it was cancelled. */
  stop(why: Cancellation): void;
  /** Hands the job back to the scheduler's queue, unless it is too late for that. */
  handBack(): void;
  /** For a job whose lock is gone: ends the job, and reports nothing. */
  abandon(): void;
  /** Leaves the job running, for a later process to take over. */
  detach(): void;
}

export const EXECUTOR_STOPPED: Cancellation = {
  cause: 'executor-stopped',
  error: 'Its executor was stopped.',
};

/** Why a job that never ran was handed back. */
export const STOPPED_BEFORE_START = 'It was stopped before it started.';

/** The name of a lock's sandbox, folder and batch job. */
export const jobName = ({ container, auth }: Pick<JobMessage, 'container' | 'auth'>): string =>
  `reprise-${container}-${auth.slice(-6)}`;
