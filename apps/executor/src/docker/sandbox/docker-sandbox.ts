import { millisecondsOf } from '@reprise/domain';
import { messageOf, Teardown } from '@reprise/platform';
import { collectOutput } from '../../outputs/collect-output';
import type { OutputLimits } from '../../outputs/limits';
import type { Exit, Output, Sandbox, SandboxContext } from '../../runtime/sandbox';
import { overCapacity, watchCapacity } from '../../staging/capacity';
import type { Staged } from '../../staging/staged';
import type { ContainerExit, DockerContainer } from '../engine/container';
import type { InstancePublisher } from '../instances/instance-publisher';
import type { RunMonitor } from '../monitor/run-monitor';
import type { RunMonitors } from '../monitor/run-monitors';
import type { UsageSampler } from '../usage/usage-sampler';
import type { ContainerSetup } from './container-setup';
import { redirectsStreams, surelyWholeBytes } from './engine-log';
import { findExecFailure } from './init';
import { regainAccess } from './ownership';
import { translatingErrors } from './start-errors';
import { replayInto } from './streams';

/** One job's Docker container, with its mounts on the host. `Sandbox` describes each step. */
export class DockerSandbox implements Sandbox {
  private readonly teardown = new Teardown();
  private monitor: RunMonitor | undefined;
  private sampler: UsageSampler | undefined;
  /** Set by `create` or `adopt`. */
  private staged!: Staged;
  /** Resolves when all that the command printed is written. Set by `create` or `adopt`. */
  private printed!: Promise<void>;
  /** Set by `wait`. */
  private exited!: ContainerExit;

  constructor(
    private readonly context: SandboxContext,
    private readonly container: DockerContainer,
    private readonly setup: ContainerSetup,
    private readonly monitors: RunMonitors,
    private readonly publisher: InstancePublisher,
    private readonly outputLimits: OutputLimits,
  ) {}

  get needsExecutor(): boolean {
    const { job } = this.context;
    const hasKeepMount = Object.values(job.spec.mounts).some(({ kind }) => kind === 'keep');
    return job.spec.reach.api || redirectsStreams(job) || hasKeepMount;
  }

  create(): Promise<void> {
    return translatingErrors(async () => {
      const { staged, streams } = await this.setup.create(this.context, this.container, this.teardown);
      this.staged = staged;
      const attachment = await this.container.attach(streams.hasInput);
      for (const socket of [attachment.input, attachment.output])
        this.teardown.defer(() => void socket.destroy());
      await this.startMonitor();
      this.setPrinted(streams.copy(attachment, this.context.log));
    });
  }

  async start(): Promise<void> {
    const sampler = this.startSampler();
    await translatingErrors(() => this.container.start());
    sampler.onStarted();
  }

  adopt(): Promise<boolean> {
    return translatingErrors(async () => {
      const { job, log, interference } = this.context;
      if (redirectsStreams(job) || !(await this.container.hasStarted())) return false;
      this.staged = await this.setup.resume(this.context, this.teardown);
      this.startSampler().onStarted();
      await this.startMonitor();
      const closed = new AbortController();
      this.teardown.defer(() => closed.abort());
      const replay = await this.container.replayOutput(closed.signal);
      this.setPrinted(replayInto(log, replay, interference, surelyWholeBytes(this.container.engine)));
      return true;
    });
  }

  async wait(signal: AbortSignal): Promise<void> {
    const ended = new AbortController();
    this.publishUntil(ended.signal);
    // With a grace period, a container that is over a capacity would go on filling the disk.
    void watchCapacity(this.staged.quotas, ended.signal).then(
      (breach) => breach && this.context.cancel(breach, { kill: true }),
    );
    try {
      // If the engine goes away, so do the command's streams, and the rest of the run cannot be trusted.
      [this.exited] = await translatingErrors(() => Promise.all([this.container.wait(signal), this.printed]));
    } finally {
      ended.abort();
    }
  }

  terminate(graceSeconds: number): Promise<void> {
    return this.container.terminate(graceSeconds);
  }

  kill(): Promise<void> {
    return this.container.kill();
  }

  async exit(): Promise<Exit> {
    await this.sampler?.stop();
    const { code, outOfMemory } = (await this.monitor?.finish(this.exited)) ?? this.exited;
    const failure =
      (await findExecFailure(this.container, this.exited)) ?? (await overCapacity(this.staged.quotas));
    return { code, outOfMemory, failure };
  }

  async collect(exitCode: number): Promise<Output> {
    const { job, outputs } = this.context;
    await translatingErrors(() => regainAccess(this.container, 'read'));
    return collectOutput(job.spec, exitCode, this.staged.layout, this.outputLimits, outputs);
  }

  close(): Promise<void> {
    return this.teardown.stop();
  }

  /** An application's instance has no result to reuse, so it is not monitored. */
  private async startMonitor(): Promise<void> {
    const { job, interference } = this.context;
    if (job.spec.hosting) return;
    this.monitor = this.teardown.add(this.monitors.create(this.container, this.staged, interference));
    await this.monitor.start(job.startedAt === null ? undefined : millisecondsOf(job.startedAt));
  }

  private startSampler(): UsageSampler {
    this.sampler = this.teardown.add(this.monitors.sampler(this.container, this.context.usage));
    this.sampler.start();
    return this.sampler;
  }

  /** Only `wait` handles a failure of the copying, and a job that is handed back never gets that far. */
  private setPrinted(copying: Promise<void>): void {
    copying.catch(() => undefined);
    this.printed = copying;
  }

  private publishUntil(signal: AbortSignal): void {
    const { job, cancel } = this.context;
    if (!job.spec.hosting) return;
    const publishing = this.publisher
      .publish(job.spec.hosting, this.context, this.container, signal)
      .catch((error: unknown) => {
        if (!signal.aborted)
          cancel({ cause: 'failed', error: `It could not be published: ${messageOf(error)}` });
      });
    // The application's network is removed after `close`, and no probe may outlast the network.
    this.teardown.defer(() => publishing);
  }
}
