import path from 'node:path';
import { Api, persistently } from '@reprise/client';
import { SchedulerSubjects, type AboutJob, type Job, type JobEnded, type Subject } from '@reprise/contracts';
import { EMPTY_CONTENT, isRefusal, type Cancellation, type Content, type Presence } from '@reprise/domain';
import { messageOf, sleep, Teardown } from '@reprise/platform';
import { engineMessage } from '../engine/engine';
import { Sandbox, sandboxName, type Exit } from '../engine/sandbox';
import { replayInto, Streams } from '../logs/capture';
import { JobLog } from '../logs/job-log';
import { exists } from '../mounts/host-files';
import type { Staged } from '../mounts/stager';
import { BadOutput, gatherOutput } from '../outputs/collector';
import { regainAccess } from '../outputs/ownership';
import { storeContent } from './results';
import { overCapacity, watch } from './watchdog';
import type { Workshop } from './workshop';
import { checkOutput } from '../tools/output-check';

/** How long the gateway or the engine may be away before a job gives up on it. */
const PATIENCE_MS = 5 * 60_000;
const HAND_BACK_PAUSE_MS = 1000;

type Ending = Omit<JobEnded, keyof AboutJob>;

/** One lock on one container, from the job's description to its report. */
export class Run {
  readonly name: string;
  jobLog: JobLog | undefined;
  private readonly sandbox: Sandbox;
  private readonly teardown = new Teardown();
  /** Aborts when the container is to stop, with a `Cancellation` as the reason. */
  private readonly stopping = new AbortController();
  /** Aborts when there is no longer anyone to report to. */
  private readonly abandoned = new AbortController();

  constructor(
    private readonly about: AboutJob,
    private readonly workshop: Workshop,
  ) {
    this.name = sandboxName(about);
    this.sandbox = new Sandbox(workshop.engine, this.name);
  }

  stop(why: Cancellation): void {
    this.stopping.abort(why);
  }

  abandon(): void {
    this.stop({ cause: 'executor-lost' });
    this.abandoned.abort();
  }

  /** Never rejects. The report comes before the clearing up, which nobody has to wait for. */
  async perform(): Promise<void> {
    try {
      const job = await this.ask(SchedulerSubjects.describeJob, {});
      // An executor that was killed while it prepared this job has left half of that work.
      if (job.status === 'Locked' && (await exists(this.folder))) await this.workshop.clear(this.name);
      const ending = await this.carryOut(job).catch((error: unknown): Ending => this.unsaved(error));
      await this.ask(SchedulerSubjects.endJob, ending);
    } catch (error) {
      if (!isRefusal(error, 'forbidden') && !this.abandoned.signal.aborted)
        this.warn('A job could not be reported', error);
    }
    await this.teardown.stop().catch((error: unknown) => this.warn('A job could not be closed', error));
    await this.workshop
      .clear(this.name)
      .catch((error: unknown) => this.warn('A job could not be cleared up yet', error));
  }

  private async carryOut(job: Job): Promise<Ending> {
    const log = this.teardown.add(
      await JobLog.open(path.join(this.folder, 'log'), this.workshop.maxLogBytes),
    );
    this.jobLog = log;
    const api = this.api(job, this.abandoned.signal);
    let cancellation: Cancellation;
    try {
      const begun = job.status === 'Running' ? await this.adopt(job, log) : await this.begin(job, log);
      if ('handedBack' in begun) return begun;
      const exit = await this.supervise(job, begun.staged, begun.output);
      const breach = await overCapacity(begun.staged.quotas);
      if (breach) this.stop(breach);
      if (!this.stopping.signal.aborted) return await this.complete(job, api, log, begun.staged, exit);
      cancellation = this.stopping.signal.reason as Cancellation;
    } catch (error) {
      await this.sandbox.kill().catch(() => undefined);
      cancellation = this.stopping.signal.aborted
        ? (this.stopping.signal.reason as Cancellation)
        : { cause: 'failed', error: engineMessage(error) };
    }
    await log.note(`Cancelled. ${cancellation.error ?? 'No request wants it any more.'}`);
    return { cancellation: { ...cancellation, log: await storeContent(api, await log.files()) } };
  }

  private async begin(
    job: Job,
    log: JobLog,
  ): Promise<{ staged: Staged; output: Promise<void> } | { handedBack: string }> {
    const { sandbox, workshop } = this;
    let prepared: { staged: Staged; output: Promise<void> };
    try {
      const [image, staged] = [
        await workshop.images.ensure(job.spec.image, this.api(job, this.stopping.signal)),
        await this.stage(job, false),
      ];
      const streams = this.teardown.add(await Streams.open(staged));
      const { hosting } = job.spec;
      const surroundings = hosting
        ? await workshop.concierge.prepare(hosting, this.name, staged)
        : { mounts: staged.mounts, route: await workshop.reach.route(job, this.folder, this.teardown) };
      await sandbox.create({
        job,
        executor: workshop.site.uuid,
        image,
        ...surroundings,
        stdin: staged.stdin !== undefined,
      });
      const socket = await sandbox.attach(staged.stdin !== undefined);
      this.teardown.defer(() => void socket.destroy());
      prepared = { staged, output: streams.carry(socket, log) };
      prepared.output.catch(() => undefined);
      this.stopping.signal.throwIfAborted();
    } catch (error) {
      if (this.stopping.signal.aborted) return { handedBack: 'It was stopped before it started.' };
      if (!isRefusal(error, 'unavailable')) throw error;
      await sleep(HAND_BACK_PAUSE_MS, this.stopping.signal);
      return { handedBack: error.message };
    }
    try {
      // Running is recorded before user code can run.
      await this.ask(SchedulerSubjects.startJob, {});
    } catch (error) {
      return { handedBack: messageOf(error) };
    }
    await log.note(
      `Starting ${job.container} on ${workshop.site.offer.name}, with ${job.resources.vcpus} CPU and ${job.resources.ram} bytes of RAM.`,
    );
    await sandbox.start();
    return prepared;
  }

  /** Takes over a container that was running when this executor last stopped. It is never started again. */
  private async adopt(job: Job, log: JobLog): Promise<{ staged: Staged; output: Promise<void> }> {
    const { stdin, stdout, stderr } = job.spec.mounts;
    if (stdin || stdout || stderr || !(await this.sandbox.hasStarted())) {
      this.stop({
        cause: 'executor-lost',
        error: 'Its executor restarted, and could not carry on from where it was.',
      });
      this.stopping.signal.throwIfAborted();
    }
    const staged = await this.stage(job, true);
    const { hosting } = job.spec;
    if (hosting) await this.workshop.concierge.networks.join(hosting.application, this.name);
    else await this.workshop.reach.route(job, this.folder, this.teardown);
    await log.note('The executor restarted, and took the container over.');
    return { staged, output: replayInto(log, await this.sandbox.replayOutput()) };
  }

  private async supervise(job: Job, staged: Staged, output: Promise<void>): Promise<Exit> {
    const over = new AbortController();
    const kill = (): void =>
      void this.patiently(() => this.halt(job)).catch((error: unknown) =>
        this.warn('A container could not be killed', error),
      );
    if (this.stopping.signal.aborted) kill();
    this.stopping.signal.addEventListener('abort', kill, { signal: over.signal });
    void watch(job, staged.quotas, over.signal).then((breach) => breach && this.stop(breach));
    this.attend(job, over.signal);
    try {
      // If the engine goes away, so do the process's streams: what is left of the run cannot be trusted.
      const [exit] = await Promise.all([this.sandbox.wait(), output]);
      return exit;
    } finally {
      over.abort();
    }
  }

  /** A service gets time to close its files, unless the lock is lost and its successor may be starting. */
  private halt({ spec }: Job): Promise<void> {
    const { cause } = this.stopping.signal.reason as Cancellation;
    return spec.hosting && cause !== 'executor-lost'
      ? this.sandbox.terminate(this.workshop.concierge.graceSeconds)
      : this.sandbox.kill();
  }

  private attend({ spec: { hosting }, presence: known }: Job, signal: AbortSignal): void {
    if (!hosting) return;
    const report = (presence: Presence): Promise<null> => this.ask(SchedulerSubjects.sightJob, { presence });
    const attended = this.workshop.concierge
      .attend({ hosting, sandbox: this.sandbox, known, report, signal })
      .catch((error: unknown) => {
        if (!signal.aborted)
          this.stop({ cause: 'failed', error: `It could not be published: ${messageOf(error)}` });
      });
    // Its network goes after this, and a probe must not outlast that.
    this.teardown.defer(() => attended);
  }

  private async complete(job: Job, api: Api, log: JobLog, { layout }: Staged, exit: Exit): Promise<Ending> {
    await log.note(
      `Exited with code ${exit.code}.${exit.outOfMemory ? ' It ran out of memory, and the kernel killed a process.' : ''}`,
    );
    await regainAccess(this.workshop.engine, this.sandbox, true);
    const rejected = job.spec.check && (await checkOutput(job.spec.check, layout, exit.code));
    if (rejected) await log.note(`The output is not valid. ${rejected}`);
    const wanted = job.spec.output;
    const gathered =
      wanted &&
      (await gatherOutput(layout, wanted).catch(async (error: unknown) => {
        // After a failure the exit code is the news, and it must not turn into a retry.
        if ((exit.code === 0 && !rejected) || !(error instanceof BadOutput)) throw error;
        await log.note(`No output was saved. ${error.message}`);
        return null;
      }));
    if (gathered === undefined) await log.note(`There is nothing at the output path, ${wanted?.path}.`);

    const storeOutput = gathered
      ? storeContent(api, gathered.files, gathered.tree)
      : Promise.resolve<Content>(EMPTY_CONTENT);
    const [output, saved] = await Promise.all([
      storeOutput,
      log.files().then((files) => storeContent(api, files)),
    ]);
    return {
      completion: { exitCode: exit.code, outOfMemory: exit.outOfMemory, output, log: saved, rejected },
    };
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

  private stage(job: Job, adopting: boolean): Promise<Staged> {
    return this.workshop.stager.stage({
      job,
      api: this.api(job, this.stopping.signal),
      folder: this.folder,
      teardown: this.teardown,
      adopting,
    });
  }

  private api(job: Job, signal: AbortSignal): Api {
    return new Api(this.workshop.site.gatewayUrl, job.token, { forMs: PATIENCE_MS, signal });
  }

  private ask<Message extends AboutJob, Reply>(
    subject: Subject<Message, Reply>,
    message: Omit<Message, keyof AboutJob>,
  ): Promise<Reply> {
    const send = (): Promise<Reply> =>
      this.workshop.bus.ask(subject, { ...message, ...this.about } as Message, 5000);
    return persistently(send, { signal: this.abandoned.signal });
  }

  private patiently(attempt: () => Promise<void>): Promise<void> {
    return persistently(attempt, { forMs: 10_000 });
  }

  private warn(message: string, error: unknown): void {
    this.workshop.log.warn(message, { container: this.about.container, cause: messageOf(error) });
  }
}
