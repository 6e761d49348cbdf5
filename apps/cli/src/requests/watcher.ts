import { isTransient, type Api } from '@reprise/client';
import { unavailable } from '@reprise/domain';
import { backoff, messageOf, sleep } from '@reprise/platform';
import { say } from '../terminal/output';

/** How long one look may take once the deadline has passed. */
const LAST_LOOK_MS = 5000;
/** A stream is opened again this often, because a timer cannot be set for much more than 24 days. */
const MAX_STREAM_MS = 86_400_000;

export interface Watched<T> {
  /** A route that gives a line of JSON now, and one after each change. */
  path: string;
  /** Undefined if the line is not the last that matters. */
  endingOf(line: unknown): T | undefined;
  /** What to tell the user, if the line shows that a limit holds it back, or that it will not end unless somebody acts. */
  warningOf?(line: unknown): string | undefined;
}

/** Waits for requests and batches to end, through any outage, until a deadline. */
export class Watcher {
  private outage = false;

  /** @param reconnect Finds the stack again, which may come back on another port. */
  constructor(
    private api: Api,
    private readonly reconnect: () => Api,
    private readonly deadline: number,
  ) {}

  /** The ending, if there is one already. */
  async check<T>(watched: Watched<T>, signal?: AbortSignal): Promise<T | undefined> {
    for await (const line of this.lines(watched.path, signal)) return watched.endingOf(line);
    return undefined;
  }

  /** Undefined if the deadline comes first. */
  async wait<T>(watched: Watched<T>): Promise<T | undefined> {
    if (Date.now() >= this.deadline) return this.lastLook(watched);
    let warned: string | undefined;
    for (let failures = 0; Date.now() < this.deadline; failures++) {
      const signal = AbortSignal.timeout(Math.max(Math.min(this.deadline - Date.now(), MAX_STREAM_MS), 0));
      try {
        for await (const line of this.lines(watched.path, signal)) {
          const ending = watched.endingOf(line);
          if (ending) return ending;
          const warning = watched.warningOf?.(line);
          if (warning && warning !== warned) say((warned = warning));
          [failures, this.outage] = [0, false];
        }
      } catch (error) {
        if (signal.aborted) continue;
        if (!isTransient(error)) throw error;
        await this.recover(error, backoff(failures), signal);
      }
    }
    return undefined;
  }

  /** It may have ended while an earlier one was waited for. */
  private async lastLook<T>(watched: Watched<T>): Promise<T | undefined> {
    if (this.outage) return undefined;
    return this.check(watched, AbortSignal.timeout(LAST_LOOK_MS)).catch(() => void (this.outage = true));
  }

  private async recover(error: unknown, delayMs: number, signal: AbortSignal): Promise<void> {
    if (!this.outage) say(`${messageOf(error)}; still waiting`);
    this.outage = true;
    await sleep(delayMs, signal);
    try {
      this.api = this.reconnect();
    } catch {
      // A stack that is down has no address on file. The last known address is tried meanwhile.
    }
  }

  private async *lines(path: string, signal?: AbortSignal): AsyncGenerator {
    for await (const line of this.api.http.lines(path, { signal })) if (line) yield JSON.parse(line);
    throw unavailable('the gateway closed the stream');
  }
}
