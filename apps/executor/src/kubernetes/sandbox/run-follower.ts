import { sleep } from '@reprise/platform';
import type { SandboxContext } from '../../runtime/sandbox';
import type { UsageSample } from '../../usage/sample';
import type { Helper } from '../helper/helper';
import { readScript, RELEASE_STREAMS, STATUS } from '../helper/helper-scripts';
import { JobReport } from '../helper/job-report';
import { STREAMS, type Stream } from '../helper/layout';
import type { Pod } from '../pods/pod';
import { JOB, stateOf } from '../pods/pod-state';

/** The helper is asked more often while the job prints. */
const SHORTEST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 1000;
/** One stream must not keep the others waiting. */
const MAX_READ_BYTES = 8 * 2 ** 20;
/** How long the watch gets to say why the node is stopping a pod. */
const EXPLANATION_MS = 3000;
const FULL = { bytes: 2 ** 20, inodes: 2 };

interface Status {
  flags: string[];
  sizes: number[];
  isDiskFull: boolean;
}

/** Copies a running job's streams from its pod to its log, from their beginning, and takes its samples. */
export class RunFollower {
  readonly report: JobReport;
  private readonly offsets: Record<Stream, number> = { stdout: 0, stderr: 0, report: 0 };
  /** Samples from before this time were recorded by an earlier process. */
  private readonly followedSince = Date.now();
  private skipped: UsageSample | undefined;

  constructor(
    private readonly context: Pick<SandboxContext, 'log' | 'usage' | 'interference'>,
    private readonly pod: Pod,
    private readonly helper: Helper,
    startedAt?: number,
  ) {
    this.report = new JobReport(startedAt ?? this.followedSince);
  }

  async hasStarted(): Promise<boolean> {
    return parseStatus(await this.helper.text(STATUS)).flags.includes('started');
  }

  /** Resolves when the job's container has ended and all that it printed is in the log. Throws if the pod is lost. */
  async untilEnded(signal: AbortSignal): Promise<void> {
    for (let pauseMs = SHORTEST_PAUSE_MS; ;) {
      const isTerminated = this.isTerminated();
      const status = parseStatus(
        await this.helper.text(isTerminated ? `${RELEASE_STREAMS}\n${STATUS}` : STATUS, signal),
      );
      const hadText = await this.copyStreams(status, signal);
      await this.checkSoundness(status);

      const isCopied = STREAMS.every(
        (stream, index) => status.flags.includes(stream) && this.offsets[stream] === status.sizes[index],
      );
      // While a pod is being deleted, the kubelet says nothing of one container until all have ended.
      if (isCopied && (isTerminated || this.pod.isStopping)) break;
      const isBehind = STREAMS.some((stream, index) => this.offsets[stream] < (status.sizes[index] ?? 0));
      const isEnding = isTerminated || this.pod.isStopping;
      pauseMs =
        (hadText || isEnding) && !isCopied ? SHORTEST_PAUSE_MS : Math.min(pauseMs * 3, LONGEST_PAUSE_MS);
      if (!isBehind && isTerminated === this.isTerminated()) await this.pod.changes.wait(pauseMs, signal);
    }
    if (this.skipped) this.context.usage.record(this.skipped);
  }

  private isTerminated(): boolean {
    return stateOf(this.pod.latest, JOB).terminated !== undefined;
  }

  /** Says whether the command has printed anything new. */
  private async copyStreams({ sizes }: Status, signal: AbortSignal): Promise<boolean> {
    const before = this.offsets.stdout + this.offsets.stderr;
    for (const [index, stream] of STREAMS.entries()) {
      const end = Math.min(sizes[index] ?? 0, this.offsets[stream] + MAX_READ_BYTES);
      if (end <= this.offsets[stream]) continue;
      const output = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
        for await (const bytes of chunks) {
          if (stream === 'report') this.takeReport(bytes);
          else await this.context.log.write(`${stream}.txt`, bytes);
          this.offsets[stream] += bytes.length;
        }
      };
      await this.helper.use(
        (shell) =>
          shell.run(readScript(stream, this.offsets[stream], end - this.offsets[stream]), { output }),
        signal,
      );
    }
    return this.offsets.stdout + this.offsets.stderr > before;
  }

  private takeReport(bytes: Buffer): void {
    for (const sample of this.report.read(bytes)) {
      this.skipped = sample.time < this.followedSince ? sample : undefined;
      if (!this.skipped) this.context.usage.record(sample);
    }
  }

  private async checkSoundness({ flags, isDiskFull }: Status): Promise<void> {
    const { interference } = this.context;
    const node = this.pod.latest.spec?.nodeName;
    if (isDiskFull)
      interference.add(`The disk of the node ${node} was full during the run, so a write may have failed.`);
    if (this.report.refusedForks)
      interference.add('The container reached its limit of processes and threads, so a fork failed.');
    if (flags.includes('failed'))
      throw new Error(`What it printed could not be written on the node ${node}.`);
    if (!flags.includes('stopping') || this.pod.isStopping) return;
    await sleep(EXPLANATION_MS, this.pod.lost);
    this.pod.lost.throwIfAborted();
    throw new Error(
      `The node ${node} stopped its pod, as a node does when it shuts down or runs short of memory or disk.`,
    );
  }
}

function parseStatus(text: string): Status {
  const [flags = [], sizes = [], disk = []] = text.split('\n').map((line) => line.split(' '));
  const [freeBlocks = Infinity, blockSize = 1, freeInodes = Infinity, inodes = 0] = disk.map(Number);
  return {
    flags,
    sizes: sizes.map(Number),
    // Some file systems have no fixed number of inodes, and report none.
    isDiskFull: freeBlocks * blockSize < FULL.bytes || (inodes > 0 && freeInodes < FULL.inodes),
  };
}
