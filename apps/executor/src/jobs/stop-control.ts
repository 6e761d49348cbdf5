import { persistently } from '@reprise/client';
import type { Job } from '@reprise/contracts';
import { millisecondsOf, type Cancellation } from '@reprise/domain';
import { messageOf, sleep, type Logger } from '@reprise/platform';
import type { Sandbox } from '../runtime/sandbox';

/** How long to keep trying to stop a sandbox while its runtime does not answer. */
const RETRY_MS = 10_000;
/** The time limit follows the wall clock, which a timer does not, so the clock is read this often. */
const CLOCK_CHECK_MS = 500;

/** Collects the requests to stop one job, and carries them out while the job runs. The first reason counts. */
export class StopControl {
  private readonly stopping = new AbortController();
  private readonly killing = new AbortController();
  /** Aborts at the first request. */
  readonly signal = this.stopping.signal;

  constructor(private readonly log: Logger) {}

  get reason(): Cancellation | undefined {
    return this.signal.reason as Cancellation | undefined;
  }

  /** With `kill`, the job gets no grace period, and loses what is left of an earlier one. */
  request(why: Cancellation, { kill } = { kill: false }): void {
    if (kill) this.killing.abort();
    this.stopping.abort(why);
  }

  /** Applies the requests, earlier ones too, to a running sandbox until `ended` aborts. */
  enforce(sandbox: Sandbox, graceSeconds: number, ended: AbortSignal): void {
    const halt = (seconds: number): void =>
      void persistently(() => (seconds > 0 ? sandbox.terminate(seconds) : sandbox.kill()), {
        forMs: RETRY_MS,
      }).catch((error: unknown) =>
        this.log.warn('A container could not be killed', { cause: messageOf(error) }),
      );
    const whenAborted = (signal: AbortSignal, react: () => void): void =>
      signal.aborted ? react() : signal.addEventListener('abort', react, { signal: ended });
    whenAborted(this.signal, () => this.killing.signal.aborted || halt(graceSeconds));
    whenAborted(this.killing.signal, () => halt(0));
  }

  /** Requests a stop when the job has used its `max_run_time`, unless `ended` aborts first. */
  async atTimeLimit({ startedAt, maxRunTime }: Job, ended: AbortSignal): Promise<void> {
    if (maxRunTime <= 0) return;
    const deadline = (startedAt === null ? Date.now() : millisecondsOf(startedAt)) + maxRunTime * 1000;
    do {
      await sleep(Math.max(Math.min(CLOCK_CHECK_MS, deadline - Date.now()), 0), ended);
      if (ended.aborted) return;
    } while (Date.now() < deadline);
    this.request({
      cause: 'timed-out',
      jobFault: true,
      error: `It ran for longer than its max_run_time of ${maxRunTime} seconds.`,
    });
  }
}
