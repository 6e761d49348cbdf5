import { EMPTY_CONTENT, millisecondsOf, type Cancellation, type Content } from '@reprise/domain';
import { Teardown } from '@reprise/platform';
import { collectOutput } from '../../outputs/collect-output';
import type { OutputLimits } from '../../outputs/limits';
import { describeExecFailure } from '../../runtime/init-process';
import { JobFault } from '../../runtime/job-fault';
import type { Exit, Output, Sandbox, SandboxContext } from '../../runtime/sandbox';
import { overCapacity, watchCapacity } from '../../staging/capacity';
import { OutputFetch } from '../files/fetch-output';
import type { Volumes } from '../files/volumes';
import type { Helper } from '../helper/helper';
import { measureScript, startScript } from '../helper/helper-scripts';
import type { Pod } from '../pods/pod';
import { JOB, stateOf } from '../pods/pod-state';
import type { PodSetup } from './pod-setup';
import { RunFollower } from './run-follower';

const KILLED = 137;
const NOT_FOUND = 127;
const UNISOLATED =
  'This cluster does not keep it off the network, so its result is reused only for the same user.';

export interface PodLimits {
  output: OutputLimits;
  logBytes: number;
}

/** One job's pod. `Sandbox` describes each step. */
export class PodSandbox implements Sandbox {
  readonly needsExecutor = false;
  unisolated: boolean | undefined;
  private readonly teardown = new Teardown();
  /** Set by `create` or `adopt`. */
  private volumes!: Volumes;
  /** Set by `start` or `adopt`. */
  private follower!: RunFollower;

  constructor(
    private readonly context: SandboxContext,
    private readonly pod: Pod,
    private readonly helper: Helper,
    private readonly setup: PodSetup,
    private readonly limits: PodLimits,
  ) {
    this.teardown.add(pod);
    this.teardown.add(helper);
  }

  async create(): Promise<void> {
    const { volumes, unisolated } = await this.setup.create(
      this.context,
      this.pod,
      this.helper,
      this.teardown,
    );
    this.volumes = volumes;
    if (!unisolated) return;
    this.unisolated = true;
    await this.context.log.write('crunch-run.txt', Buffer.from(`${UNISOLATED}\n`));
  }

  async start(): Promise<void> {
    const { staged } = this.volumes;
    const [stdin, stdout, stderr] = [staged.stdin, staged.stdout, staged.stderr].map(
      (host) => host && this.volumes.inPod(host),
    );
    this.follower = new RunFollower(this.context, this.pod, this.helper);
    await this.helper.text(startScript({ stdin, stdout, stderr }, this.limits.logBytes), this.context.signal);
  }

  async adopt(): Promise<boolean> {
    const { startedAt } = this.context.job;
    if (!this.pod.find()) return false;
    this.follower = new RunFollower(
      this.context,
      this.pod,
      this.helper,
      startedAt ? millisecondsOf(startedAt) : undefined,
    );
    if (!(await this.follower.hasStarted())) return false;
    this.volumes = await this.setup.resume(this.context, this.teardown);
    return true;
  }

  async wait(signal: AbortSignal): Promise<void> {
    const ended = new AbortController();
    // A pod that cannot be measured cannot be followed either, and that error is the one to report.
    watchCapacity(this.volumes.staged.quotas, ended.signal, this.measure).then(
      (breach) => breach && this.context.cancel(breach, { kill: true }),
      () => undefined,
    );
    try {
      await this.follower.untilEnded(signal);
    } catch (error) {
      if (signal.aborted || !this.pod.isStopping) throw error;
    } finally {
      ended.abort();
    }
  }

  terminate(graceSeconds: number): Promise<void> {
    return this.pod.delete(graceSeconds);
  }

  /** With no grace period at all, the pod would be gone from the API before it has ended. */
  kill(): Promise<void> {
    return this.pod.delete(1);
  }

  /** The code is the kubelet's, so nothing that the job writes can stand in for it. */
  async exit(): Promise<Exit> {
    const { exitCode: code = KILLED, reason } = stateOf(this.pod.latest, JOB).terminated ?? {};
    const { report } = this.follower;
    const outOfMemory = reason === 'OOMKilled' || report.outOfMemory;
    if (this.pod.isStopping) return { code, outOfMemory };
    if (!report.hasStarted && !report.refusal)
      throw new Error(`Its container ended with code ${code} before it ran the command.`);
    if (report.signalled) this.context.interference.add('The container was sent a signal from outside.');
    const failure = this.whyNotRun(code) ?? (await overCapacity(this.volumes.staged.quotas, this.measure));
    return { code, outOfMemory, failure };
  }

  async collect(exitCode: number): Promise<Output> {
    const { job, outputs } = this.context;
    const fetch = new OutputFetch(this.helper, this.volumes, this.limits.output);
    let special: string[];
    try {
      special = job.spec.output ? await fetch.run(job.spec.output.path) : [];
    } catch (error) {
      if (!(error instanceof JobFault)) throw error;
      // As a problem of the output, this leaves a job that failed its exit code.
      const store = (): Promise<Content> => Promise.resolve(EMPTY_CONTENT);
      return { files: { executables: [], special: [], problem: error.message, store } };
    }
    const output = await collectOutput(
      job.spec,
      exitCode,
      this.volumes.staged.layout,
      this.limits.output,
      outputs,
    );
    return { ...output, files: output.files && { ...output.files, special } };
  }

  close(): Promise<void> {
    return this.teardown.stop();
  }

  private readonly measure = async (host: string): Promise<number> =>
    Number(await this.helper.text(measureScript(this.volumes.inPod(host))));

  private whyNotRun(code: number): Cancellation | undefined {
    const { refusal } = this.follower.report;
    if (refusal?.code !== code || code === 0) return undefined;
    if (refusal.kind === 'hiding') {
      const error = `The image's VOLUME ${refusal.subject} would hide files of a mount, because a link in the image joins the two paths. Spell the mount's path as the VOLUME does.`;
      return { cause: 'failed', jobFault: true, error };
    }
    const reason = code === NOT_FOUND ? 'No such file or directory' : 'Permission denied';
    return { cause: 'failed', ...describeExecFailure(refusal.subject, reason) };
  }
}
