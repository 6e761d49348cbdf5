import { millisecondsOf, type Cancellation } from '@reprise/domain';
import { Teardown } from '@reprise/platform';
import { collectOutput } from '../../outputs/collect-output';
import type { OutputLimits } from '../../outputs/limits';
import { describeExecFailure } from '../../runtime/init-process';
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
    this.unisolated = unisolated || undefined;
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
    if (report.signalled) this.context.interference.add('The container was sent a signal from outside.');
    const failure = this.execFailure(code) ?? (await overCapacity(this.volumes.staged.quotas, this.measure));
    return { code, outOfMemory, failure };
  }

  async collect(exitCode: number): Promise<Output> {
    const { job, outputs } = this.context;
    const fetch = new OutputFetch(this.helper, this.volumes, this.limits.output);
    const special = job.spec.output ? await fetch.run(job.spec.output.path) : [];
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

  private execFailure(code: number): Cancellation | undefined {
    const { unrunnable } = this.follower.report;
    if (unrunnable?.code !== code || code === 0) return undefined;
    const reason = code === NOT_FOUND ? 'No such file or directory' : 'Permission denied';
    return { cause: 'failed', ...describeExecFailure(unrunnable.program, reason) };
  }
}
