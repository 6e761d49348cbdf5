import { sleep } from '@reprise/platform';

const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 30_000;

/**
 * Tells the scheduler what a job is busy with before it starts. Each report is an event, so work that is soon over
 * is not reported, and reports grow rarer as it goes on.
 */
export class ActivityReporter {
  private latest: string | null = null;
  private reported: string | null = null;
  private reporting: Promise<void> | undefined;
  private readonly ended = new AbortController();

  constructor(private readonly send: (activity: string | null) => Promise<unknown>) {}

  set(activity: string | null): void {
    this.latest = activity;
    this.reporting ??= this.keepReporting();
  }

  /** Withdraws what was reported. Nothing is reported afterwards. */
  async stop(): Promise<void> {
    this.ended.abort();
    await this.reporting;
  }

  private async keepReporting(): Promise<void> {
    const { signal } = this.ended;
    for (let pause = FIRST_PAUSE_MS; !signal.aborted;) {
      await sleep(pause, signal);
      const activity = signal.aborted ? null : this.latest;
      if (activity === this.reported) continue;
      await this.report(activity);
      pause = Math.min(pause * 1.5, MAX_PAUSE_MS);
    }
    if (this.reported !== null) await this.report(null);
  }

  /** A job does not fail for want of a status, as with a scheduler that is too old to take one. */
  private async report(activity: string | null): Promise<void> {
    this.reported = activity;
    await this.send(activity).catch(() => undefined);
  }
}
