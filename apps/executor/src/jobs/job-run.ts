import path from 'node:path';
import type { Bus } from '@reprise/bus';
import { Api } from '@reprise/client';
import { SchedulerSubjects, SHARE_IMAGE_TIMEOUT_MS, type JobMessage, type Job } from '@reprise/contracts';
import { isRefusal, type Cancellation, type Content } from '@reprise/domain';
import { awaitAll, messageOf, sleep, Teardown, type Logger } from '@reprise/platform';
import { exists, removeTree } from '../config/work-folder';
import { LockClient, type Ending } from '../lease/lock-client';
import { JobLog } from '../logs/job-log';
import { keepSavingLog } from '../logs/log-saving';
import { JobFault } from '../runtime/job-fault';
import {
  EXECUTOR_STOPPED,
  jobName,
  STOPPED_BEFORE_START,
  type ActiveJob,
  type JobPhase,
} from '../runtime/job-launcher';
import type { ContainerRuntime } from '../runtime/runtime';
import type { Exit, Sandbox, SandboxContext } from '../runtime/sandbox';
import { UsageRecord } from '../usage/usage-record';
import { ActivityReporter } from './activity-reporter';
import { InterferenceRecord } from './interference-record';
import { ResultRecorder } from './result-recorder';
import { StopControl } from './stop-control';

/** How long the gateway or the scheduler may take before a job gives up on it. */
const GIVE_UP_AFTER_MS = 5 * 60_000;
/** Keeps a job from going back and forth at full speed while the runtime is unreachable. */
const HAND_BACK_PAUSE_MS = 1000;

const NOT_ADOPTED: Cancellation = {
  cause: 'executor-lost',
  error: 'Its executor restarted, and could not carry on from where it was.',
};

export interface JobSettings {
  executorName: string;
  gatewayUrl: string;
  maxLogBytes: number;
  /** The time between SIGTERM and SIGKILL, for a job and for an application's instance. */
  jobGraceSeconds: number;
  instanceGraceSeconds: number;
}

/** The life of one job, on any container runtime: stage, report Running, run, collect, report, clean up. */
export class JobRun implements ActiveJob {
  readonly done: Promise<void>;
  phase: JobPhase = 'new';
  jobLog: JobLog | undefined;
  private job: Job | undefined;
  private sandbox: Sandbox | undefined;
  private toHandBack = false;
  private readonly name: string;
  private readonly scheduler: LockClient;
  private readonly stopping: StopControl;
  private readonly activity = new ActivityReporter((text) => this.scheduler.reportActivity(text));
  private readonly teardown = new Teardown();
  /** Aborts when this process is no longer to report on the job: it was abandoned or detached. */
  private readonly released = new AbortController();
  private readonly detached = new AbortController();

  /** Starts at once. `folder` is the job's own, for its log. */
  constructor(
    readonly lock: JobMessage,
    private readonly folder: string,
    private readonly runtime: ContainerRuntime,
    private readonly bus: Bus,
    private readonly settings: JobSettings,
    private log: Logger,
  ) {
    this.name = jobName(lock);
    this.log = log.child({ container: lock.container });
    this.scheduler = new LockClient(bus, lock, this.released.signal);
    this.stopping = new StopControl(this.log);
    this.done = this.runLifecycle();
  }

  /** The report comes before the cleaning up, so that no client waits for that. */
  private async runLifecycle(): Promise<void> {
    try {
      const job = await this.describe();
      const ending = await this.execute(job).catch((error: unknown) => this.endingForStoreFailure(error));
      this.phase = 'ending';
      if (!this.detached.signal.aborted) await this.report(ending);
    } catch (error) {
      if (!isRefusal(error, 'forbidden') && !this.released.signal.aborted)
        this.warn('A job could not be reported', error);
    }
    await this.cleanUp();
  }

  private async describe(): Promise<Job> {
    const [job, hasFolder] = await Promise.all([
      this.scheduler.ask(SchedulerSubjects.describeJob, {}),
      exists(this.folder),
    ]);
    this.job = job;
    this.log = this.log.child({ correlation: job.correlation });
    // An executor that was killed while it staged this job has left that work half done.
    if (job.status === 'Locked' && hasFolder) await removeJob(this.runtime, this.name, this.folder);
    return job;
  }

  /** Takes the job as far as its report. Throws only if the job is detached, or its results cannot be stored. */
  private async execute(job: Job): Promise<Ending> {
    const interference = this.teardown.add(new InterferenceRecord(this.folder));
    const jobLog = this.teardown.add(
      await JobLog.open(path.join(this.folder, 'log'), this.settings.maxLogBytes),
    );
    const usage = this.teardown.add(new UsageRecord(this.folder, job.resources.vcpus));
    const context = this.contextFor(job, jobLog, interference, usage);
    const recorder = new ResultRecorder(context.outputs, jobLog, interference, usage);
    const sandbox = this.runtime.sandbox(context);
    this.teardown.defer(() => sandbox.close());
    [this.jobLog, this.sandbox] = [jobLog, sandbox];
    try {
      if (job.status === 'Running') {
        await Promise.all([interference.restore(), usage.restore()]);
        await this.adopt(sandbox, recorder);
      } else {
        const handedBack = (await this.stage(sandbox)) ?? (await this.reportRunning(sandbox));
        if (handedBack !== undefined) return { handedBack };
        await this.start(job, sandbox, recorder);
      }
      const exit = await this.run(job, sandbox, jobLog);
      return await recorder.recordExit(job.spec, exit, () => sandbox.collect(exit.code));
    } catch (error) {
      if (this.detached.signal.aborted) throw error;
      this.phase = 'ending';
      await sandbox.kill().catch(() => undefined);
      return recorder.recordCancellation(this.stopping.reason ?? failureOf(error));
    }
  }

  /** Gives a reason if the job is to be handed back. */
  private async stage(sandbox: Sandbox): Promise<string | undefined> {
    try {
      this.phase = 'preparing';
      if (this.toHandBack) this.stop(EXECUTOR_STOPPED);
      this.stopping.signal.throwIfAborted();
      await sandbox.create().finally(() => this.activity.stop());
      this.stopping.signal.throwIfAborted();
      this.phase = 'starting';
      return undefined;
    } catch (error) {
      if (this.stopping.reason) return STOPPED_BEFORE_START;
      if (!isRefusal(error, 'unavailable')) throw error;
      await sleep(HAND_BACK_PAUSE_MS, this.stopping.signal);
      return error.message;
    }
  }

  /** Running is recorded before user code can run. Gives a reason if the job is to be handed back. */
  private reportRunning({ unisolated }: Sandbox): Promise<string | undefined> {
    return this.scheduler.ask(SchedulerSubjects.startJob, { unisolated }).then(() => undefined, messageOf);
  }

  private async start(
    { container, resources }: Job,
    sandbox: Sandbox,
    recorder: ResultRecorder,
  ): Promise<void> {
    const size = `${resources.vcpus} CPU and ${resources.ram} bytes of RAM`;
    await awaitAll([
      recorder.note(`Starting ${container} on ${this.settings.executorName}, with ${size}.`),
      sandbox.start(),
    ]);
    this.log.info('A container has started');
  }

  /** Takes over a job that was running when this executor last stopped. */
  private async adopt(sandbox: Sandbox, recorder: ResultRecorder): Promise<void> {
    if (await sandbox.adopt()) return recorder.note('The executor restarted, and took the container over.');
    this.stop(NOT_ADOPTED);
    this.stopping.signal.throwIfAborted();
  }

  /** Waits for the command to end. Meanwhile it is stopped on request or at its time limit, and its log is saved. */
  private async run(job: Job, sandbox: Sandbox, jobLog: JobLog): Promise<Exit> {
    this.phase = 'running';
    const { jobGraceSeconds, instanceGraceSeconds } = this.settings;
    const ended = new AbortController();
    this.stopping.enforce(sandbox, job.spec.hosting ? instanceGraceSeconds : jobGraceSeconds, ended.signal);
    void this.stopping.atTimeLimit(job, ended.signal);
    this.saveLogUntil(ended.signal, job, jobLog);
    await sandbox.wait(this.detached.signal).finally(() => ended.abort());

    this.phase = 'ending';
    const exit = await sandbox.exit();
    if (exit.failure) this.stop(exit.failure);
    // Whatever its exit code, a job that was told to stop has not done its work.
    this.stopping.signal.throwIfAborted();
    return exit;
  }

  private async report(ending: Ending): Promise<void> {
    await this.scheduler.ask(SchedulerSubjects.endJob, ending);
    const { completion, cancellation } = ending;
    if (completion ?? cancellation)
      this.log.info('A container has ended', { exitCode: completion?.exitCode, cause: cancellation?.cause });
  }

  /** A detached job keeps its sandbox and its files. */
  private async cleanUp(): Promise<void> {
    const isDetached = this.detached.signal.aborted;
    if (!isDetached) this.phase = 'reported';
    await this.teardown.stop().catch((error: unknown) => this.warn('A job could not be closed', error));
    if (isDetached) return;
    await removeJob(this.runtime, this.name, this.folder).catch((error: unknown) =>
      this.warn('A job could not be cleared up yet', error),
    );
  }

  // What can interrupt the steps above. `ActiveJob` describes each.

  stop(why: Cancellation): void {
    this.stopping.request(why);
  }

  handBack(): void {
    this.toHandBack = true;
    if (this.phase === 'preparing') this.stop(EXECUTOR_STOPPED);
  }

  /** The job's next attempt may be starting elsewhere, so this one gets no grace period. */
  abandon(): void {
    this.stopping.request({ cause: 'executor-lost' }, { kill: true });
    this.released.abort();
  }

  detach(): void {
    if (this.phase === 'reported' || this.released.signal.aborted) return;
    this.detached.abort();
    this.released.abort();
  }

  get drainWait(): ActiveJob['drainWait'] {
    if (this.sandbox?.needsExecutor && this.phase !== 'ending' && this.phase !== 'reported')
      return 'unlimited';
    // An application's instance does not end by itself.
    const isServing = this.phase === 'running' && this.job?.spec.hosting && !this.stopping.reason;
    return isServing ? 'none' : 'limited';
  }

  // Helpers of the steps.

  private contextFor(
    job: Job,
    log: JobLog,
    interference: InterferenceRecord,
    usage: UsageRecord,
  ): SandboxContext {
    return {
      name: this.name,
      job,
      inputs: this.api(job, this.stopping.signal),
      outputs: this.api(job, this.released.signal),
      log,
      interference,
      usage,
      requestImage: () => this.scheduler.ask(SchedulerSubjects.requestImage, {}, SHARE_IMAGE_TIMEOUT_MS),
      requestLogin: async () =>
        (job.spec.image.login && (await this.scheduler.ask(SchedulerSubjects.requestLogin, {}))) ?? undefined,
      reportActivity: (activity) => this.activity.set(activity),
      signal: this.stopping.signal,
      openOverlay: () => this.scheduler.ask(SchedulerSubjects.openOverlay, {}, GIVE_UP_AFTER_MS),
      reportPresence: (presence) => this.scheduler.ask(SchedulerSubjects.reportPresence, { presence }),
      cancel: (why, options) => this.stopping.request(why, options),
    };
  }

  private saveLogUntil(signal: AbortSignal, job: Job, jobLog: JobLog): void {
    const scheduler = new LockClient(this.bus, this.lock, signal);
    const report = (partialLog: Content): Promise<null> =>
      scheduler.ask(SchedulerSubjects.saveLog, { partialLog });
    void keepSavingLog({ jobLog, api: this.api(job, signal), report, log: this.log }, signal);
  }

  /** The report of a job whose log or output could not be stored. */
  private endingForStoreFailure(error: unknown): Ending {
    const cause = this.stopping.reason?.cause ?? 'failed';
    return { cancellation: { cause, error: `Its results could not be saved: ${messageOf(error)}` } };
  }

  private api(job: Job, signal: AbortSignal): Api {
    return new Api(this.settings.gatewayUrl, job.token, { forMs: GIVE_UP_AFTER_MS, signal });
  }

  private warn(message: string, error: unknown): void {
    this.log.warn(message, { cause: messageOf(error) });
  }
}

/** The sandbox goes first, because it may have mounts in the folder. */
export async function removeJob(runtime: ContainerRuntime, name: string, folder: string): Promise<void> {
  await runtime.remove(name);
  await removeTree(folder);
}

const failureOf = (error: unknown): Cancellation => ({
  cause: 'failed',
  error: messageOf(error).trim(),
  ...(error instanceof JobFault && { jobFault: true }),
});
