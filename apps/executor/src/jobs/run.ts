import path from 'node:path';
import { Api } from '@reprise/client';
import { SchedulerSubjects, SHARE_IMAGE_TIMEOUT_MS, type JobMessage, type Job } from '@reprise/contracts';
import { isRefusal, millisecondsOf, type Cancellation, type Content } from '@reprise/domain';
import { messageOf, sleep, Teardown, awaitAll, type Logger } from '@reprise/platform';
import { engineMessage } from '../engine/engine';
import { Sandbox, sandboxName, type Exit, type LocalImage } from '../engine/sandbox';
import { describeExecFailure, isRefusedJob } from '../engine/start-errors';
import { findHidingVolume } from '../engine/volumes';
import { Findings } from '../interference/findings';
import { RunMonitor } from '../interference/run-monitor';
import { JobLine, type Ending } from '../lease/job-line';
import { replayInto, Streams } from '../logs/capture';
import { JobLog } from '../logs/job-log';
import { exists } from '../mounts/host-files';
import { JobFault, rethrowMountError } from '../mounts/job-fault';
import type { Staged } from '../mounts/stager';
import { regainAccess } from '../outputs/ownership';
import { cancelled, ended, type Recording } from './completion';
import { keepSavingLog } from './log-saving';
import { supervise, type Begun } from './supervision';
import { overCapacity } from './watchdog';
import type { Workshop } from './workshop';

/** How long the gateway or the engine may be away before a job gives up on it. */
const PATIENCE_MS = 5 * 60_000;
const HAND_BACK_PAUSE_MS = 1000;

const DECLINED: Cancellation = { cause: 'executor-stopped', error: 'Its executor was stopped.' };

/** One lock on one container, from the job's description to its report. */
export class Run {
  /** Never rejects. */
  readonly done: Promise<void>;
  phase: 'new' | 'preparing' | 'starting' | 'running' | 'ending' | 'reported' = 'new';
  jobLog: JobLog | undefined;
  private job: Job | undefined;
  private log: Logger;
  private declined = false;
  private detached = false;
  private readonly name: string;
  private readonly sandbox: Sandbox;
  private readonly line: JobLine;
  private readonly teardown = new Teardown();
  private readonly findings: Findings;
  private monitor: RunMonitor | undefined;
  /** Aborts when the container is to stop, with a `Cancellation` as the reason. */
  private readonly stopping = new AbortController();
  /** Aborts when this process is no longer to report on it. */
  private readonly released = new AbortController();
  private readonly lockLost = new AbortController();
  private readonly unwatched = new AbortController();

  /** Sets to work at once. */
  constructor(
    readonly about: JobMessage,
    private readonly workshop: Workshop,
  ) {
    this.name = sandboxName(about);
    this.sandbox = new Sandbox(workshop.engine, this.name);
    this.findings = this.teardown.add(new Findings(this.folder));
    this.line = new JobLine(workshop.bus, about, this.released.signal);
    this.log = workshop.log.child({ container: about.container });
    workshop.runs.set(this.name, this);
    this.done = this.perform().finally(() => workshop.runs.delete(this.name));
  }

  /** An application's instance that is up. Waiting for it to end is no use. */
  get isServing(): boolean {
    return this.phase === 'running' && this.job?.spec.hosting !== undefined && !this.stopping.signal.aborted;
  }

  /** Its streams, its way to the API or its `keep` mount go through this process, so no other can take it over whole. */
  get isTethered(): boolean {
    if (!this.job) return false;
    const { mounts, reach } = this.job.spec;
    return reach.api || hasStreams(this.job) || Object.values(mounts).some(({ kind }) => kind === 'keep');
  }

  stop(why: Cancellation): void {
    this.stopping.abort(why);
  }

  /** Hands the container back to the queue, unless it is too late for that. */
  decline(): void {
    this.declined = true;
    if (this.phase === 'preparing') this.stop(DECLINED);
  }

  /** The lock is gone: removes the container, and reports nothing. */
  abandon(): void {
    this.lockLost.abort();
    this.stop({ cause: 'executor-lost' });
    this.released.abort();
  }

  /** Leaves the container and its files as they are, for a later process to take over. */
  detach(): void {
    if (this.phase === 'reported' || this.released.signal.aborted) return;
    this.detached = true;
    this.released.abort();
    this.unwatched.abort();
  }

  /** The report comes before the clearing up, which nobody has to wait for. */
  private async perform(): Promise<void> {
    try {
      const [job, begun] = await Promise.all([
        this.line.ask(SchedulerSubjects.describeJob, {}),
        exists(this.folder),
      ]);
      this.job = job;
      this.log = this.log.child({ correlation: job.correlation });
      // An executor that was killed while it prepared this job has left half of that work.
      if (job.status === 'Locked' && begun) await this.workshop.clear(this.name);
      const ending = await this.carryOut(job).catch((error: unknown): Ending => this.unsaved(error));
      this.phase = 'ending';
      if (!this.detached) await this.report(ending);
    } catch (error) {
      if (!isRefusal(error, 'forbidden') && !this.released.signal.aborted)
        this.warn('A job could not be reported', error);
    }
    if (!this.detached) this.phase = 'reported';
    await this.teardown.stop().catch((error: unknown) => this.warn('A job could not be closed', error));
    if (this.detached) return;
    await this.workshop
      .clear(this.name)
      .catch((error: unknown) => this.warn('A job could not be cleared up yet', error));
  }

  private async report(ending: Ending): Promise<void> {
    await this.line.ask(SchedulerSubjects.endJob, ending);
    const { completion, cancellation } = ending;
    if (completion ?? cancellation)
      this.log.info('A container has ended', { exitCode: completion?.exitCode, cause: cancellation?.cause });
  }

  private async carryOut(job: Job): Promise<Ending> {
    const log = this.teardown.add(
      await JobLog.open(path.join(this.folder, 'log'), this.workshop.maxLogBytes),
    );
    this.jobLog = log;
    const api = this.api(job, this.released.signal);
    const recording: Recording = { api, log, findings: this.findings, note: (line) => this.note(line) };
    try {
      const begun = job.status === 'Running' ? await this.adopt(job, log) : await this.begin(job, log);
      if ('handedBack' in begun) return begun;
      const exited = new AbortController();
      this.saveLogUntil(exited.signal, job, log);
      const exit = await this.supervise(job, begun).finally(() => exited.abort());
      if (exit.unrun)
        this.stop({ cause: 'failed', ...describeExecFailure(exit.unrun.program, exit.unrun.reason) });
      const breach = await overCapacity(begun.staged.quotas);
      if (breach) this.stop(breach);
      // Whatever its exit code, a container that was told to stop has not done its work.
      this.stopping.signal.throwIfAborted();
      await regainAccess(this.workshop.engine, this.sandbox, true);
      return await ended(job.spec, begun.staged.layout, exit, this.workshop.outputLimits, recording);
    } catch (error) {
      if (this.detached) throw error;
      this.phase = 'ending';
      await this.sandbox.kill().catch(() => undefined);
      const { aborted, reason } = this.stopping.signal as { aborted: boolean; reason: Cancellation };
      return cancelled(aborted ? reason : failureOf(error), recording);
    }
  }

  private async begin(job: Job, log: JobLog): Promise<Begun | { handedBack: string }> {
    const { sandbox, workshop } = this;
    let prepared: Begun;
    try {
      this.phase = 'preparing';
      if (this.declined) this.stop(DECLINED);
      this.stopping.signal.throwIfAborted();
      prepared = await this.prepare(job, log);
      this.stopping.signal.throwIfAborted();
      this.phase = 'starting';
    } catch (error) {
      if (this.stopping.signal.aborted) return { handedBack: 'It was stopped before it started.' };
      if (!isRefusal(error, 'unavailable')) throw error;
      await sleep(HAND_BACK_PAUSE_MS, this.stopping.signal);
      return { handedBack: error.message };
    }
    try {
      // Running is recorded before user code can run.
      await this.line.ask(SchedulerSubjects.startJob, {});
    } catch (error) {
      return { handedBack: messageOf(error) };
    }
    const { vcpus, ram } = job.resources;
    await awaitAll([
      this.note(
        `Starting ${job.container} on ${workshop.site.offer.name}, with ${vcpus} CPU and ${ram} bytes of RAM.`,
      ),
      sandbox.start(),
    ]);
    this.log.info('A container has started');
    return prepared;
  }

  private async prepare(job: Job, log: JobLog): Promise<Begun> {
    const { sandbox, workshop, teardown } = this;
    const sources = {
      api: this.api(job, this.stopping.signal),
      borrow: () => this.line.ask(SchedulerSubjects.requestImage, {}, SHARE_IMAGE_TIMEOUT_MS),
    };
    const fetched = workshop.images.ensure(job.spec.image, sources, teardown);
    const [image, staged] = await awaitAll([fetched, this.stage(job, false, fetched)]);
    const streams = teardown.add(await Streams.open(staged).catch(rethrowMountError));
    const { hosting } = job.spec;
    const overlay = job.spread
      ? await this.line.ask(SchedulerSubjects.openOverlay, {}, PATIENCE_MS)
      : undefined;
    const surroundings = hosting
      ? await workshop.concierge.prepare(hosting, this.name, staged, overlay)
      : { mounts: staged.mounts, route: await workshop.reach.route(job, this.folder, teardown) };
    const stdin = staged.stdin !== undefined;
    await workshop.gpus.assign(job.resources.gpus, (gpus) =>
      sandbox.create({
        job,
        executor: workshop.site.uuid,
        image,
        ...surroundings,
        stdin,
        gpus,
        maxProcesses: workshop.maxProcesses,
      }),
    );
    const hidden = await findHidingVolume(sandbox, hosting ? [] : image.volumes, [
      ...staged.layout.sources.keys(),
    ]);
    if (hidden) throw new JobFault(hidden);
    const socket = await sandbox.attach(stdin);
    teardown.defer(() => void socket.destroy());
    await this.startMonitor(job, staged);
    const output = streams.carry(socket, log);
    output.catch(() => undefined);
    return { staged, output };
  }

  /** Takes over a container that was running when this executor last stopped. It is never started again. */
  private async adopt(job: Job, log: JobLog): Promise<Begun> {
    if (hasStreams(job) || !(await this.sandbox.hasStarted())) {
      this.stop({
        cause: 'executor-lost',
        error: 'Its executor restarted, and could not carry on from where it was.',
      });
      this.stopping.signal.throwIfAborted();
    }
    const staged = await this.stage(job, true);
    await this.findings.restore();
    await this.startMonitor(job, staged);
    const { hosting } = job.spec;
    if (!hosting) await this.workshop.reach.route(job, this.folder, this.teardown);
    else if (!job.spread) await this.workshop.concierge.networks.join(hosting.application, this.name);
    await this.note('The executor restarted, and took the container over.');
    const replay = await this.sandbox.replayOutput();
    this.teardown.defer(() => void replay.destroy());
    const output = replayInto(log, replay).then(() => {
      if (log.interference) this.findings.add(log.interference);
    });
    return { staged, output };
  }

  private async supervise(job: Job, begun: Begun): Promise<Exit> {
    this.phase = 'running';
    const { sandbox, line, log, teardown, stopping } = this;
    const { concierge } = this.workshop;
    const { graceSeconds } = job.spec.hosting ? concierge : this.workshop;
    const lockLost = this.lockLost.signal;
    const charge = { job, sandbox, concierge, line, log, teardown, stopping, lockLost, graceSeconds };
    const exit = await supervise(charge, begun, this.unwatched.signal);
    this.phase = 'ending';
    return (await this.monitor?.finish(exit)) ?? exit;
  }

  private saveLogUntil(signal: AbortSignal, job: Job, jobLog: JobLog): void {
    const line = new JobLine(this.workshop.bus, this.about, signal);
    const report = (partialLog: Content): Promise<null> =>
      line.ask(SchedulerSubjects.saveLog, { partialLog });
    void keepSavingLog({ jobLog, api: this.api(job, signal), report, log: this.log }, signal);
  }

  /** An application's instance has no result to reuse, so it is not watched. */
  private async startMonitor({ spec, startedAt }: Job, staged: Staged): Promise<void> {
    if (spec.hosting) return;
    this.monitor = this.teardown.add(
      new RunMonitor(this.sandbox, this.workshop.disksOf(staged), this.findings),
    );
    await this.monitor.start(startedAt === null ? undefined : millisecondsOf(startedAt));
  }

  /** Adds a line to the job's log. If that fails the run goes on, but its result is not reused. */
  private async note(message: string): Promise<void> {
    await this.jobLog
      ?.note(message)
      .catch((error: unknown) => this.findings.add(`The log could not be written: ${messageOf(error)}.`));
  }

  private unsaved(error: unknown): Ending {
    const cause = this.stopping.signal.aborted
      ? (this.stopping.signal.reason as Cancellation).cause
      : 'failed';
    return { cancellation: { cause, error: `Its results could not be saved: ${messageOf(error)}` } };
  }

  private get folder(): string {
    return path.join(this.workshop.site.jobs, this.name);
  }

  private stage(job: Job, adopting: boolean, image?: Promise<LocalImage>): Promise<Staged> {
    return this.workshop.stager.stage({
      job,
      api: this.api(job, this.stopping.signal),
      folder: this.folder,
      teardown: this.teardown,
      adopting,
      image: Promise.resolve(image).catch(() => undefined),
      onFailure: (sentence) => this.findings.add(sentence),
    });
  }

  private api(job: Job, signal: AbortSignal): Api {
    return new Api(this.workshop.site.gatewayUrl, job.token, { forMs: PATIENCE_MS, signal });
  }

  private warn(message: string, error: unknown): void {
    this.log.warn(message, { cause: messageOf(error) });
  }
}

function failureOf(error: unknown): Cancellation {
  const message = engineMessage(error);
  const jobFault = error instanceof JobFault || isRefusedJob(error, message);
  return { cause: 'failed', error: message, ...(jobFault && { jobFault }) };
}

const hasStreams = ({ spec: { mounts } }: Job): boolean =>
  Boolean(mounts.stdin ?? mounts.stdout ?? mounts.stderr);
