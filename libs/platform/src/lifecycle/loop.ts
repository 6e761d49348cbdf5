import { getEventListeners, setMaxListeners } from 'node:events';

export interface LoopLimits {
  /** How long a loop may go on failing before that is reported. */
  failingMs: number;
  /** The least time for which a new attempt must run before the loop counts as working again. */
  recoveryMs: number;
  /** How long one round of its work may take. */
  hungMs: number;
}

export const LOOP_LIMITS: LoopLimits = { failingMs: 10_000, recoveryMs: 5000, hungMs: 300_000 };

/** Fewer failures in a row than this are not reported, however long they took. */
const MIN_FAILURES = 3;
/** An attempt that has run this long counts as a recovery, however long the failed attempts took. */
const MAX_RECOVERY_MS = 60_000;
/** A hang is measured in watchdog checks, not by the clock, so a suspended process is not reported as hung. */
const CHECKS_PER_HANG = 10;

export type LoopTrouble =
  | { is: 'ended' }
  | { is: 'hung'; seconds: number }
  /** `errors` has the latest failures, the oldest first. */
  | { is: 'failing'; errors: unknown[] };

/**
 * The condition of one background loop. A loop shows that it does not hang through its signal: it either
 * waits with it, as `sleep` does, or reads `signal.aborted` to start another round.
 */
export class Loop {
  /** The loops of this process that its probes report on. */
  static readonly probed = new Set<Loop>();

  readonly signal: AbortSignal;
  /** How many attempts in a row have failed. */
  failures = 0;
  private readonly controller = new AbortController();
  private watchdog: NodeJS.Timeout | undefined;
  private checksWithoutProgress = 0;
  private hasEnded = false;
  private errors: unknown[] = [];
  private firstFailedAt = 0;
  private lastFailedAt = 0;
  private lastAttemptMs = 0;
  /** Undefined between a failure and the next attempt. */
  private attemptBegan: number | undefined;

  constructor(
    readonly name: string,
    private readonly limits: LoopLimits,
  ) {
    const { signal } = this.controller;
    setMaxListeners(0, signal);
    this.signal = Object.defineProperty(signal, 'aborted', {
      get: (): boolean => {
        this.checksWithoutProgress = 0;
        return Reflect.get(AbortSignal.prototype, 'aborted', signal);
      },
    });
  }

  /** From now until `stop`, the probes report on this loop. */
  probe(): void {
    Loop.probed.add(this);
    this.watchdog = setInterval(() => {
      const isWaiting = getEventListeners(this.signal, 'abort').length > 0;
      this.checksWithoutProgress = isWaiting ? 0 : this.checksWithoutProgress + 1;
    }, this.limits.hungMs / CHECKS_PER_HANG).unref();
  }

  stop(): void {
    Loop.probed.delete(this);
    clearInterval(this.watchdog);
    this.controller.abort();
  }

  began(): void {
    this.attemptBegan = performance.now();
  }

  succeeded(): void {
    [this.failures, this.errors] = [0, []];
  }

  failed(error: unknown): void {
    const now = performance.now();
    if (this.hasRecovered()) this.succeeded();
    if (this.failures++ === 0) this.firstFailedAt = now;
    this.errors = [...this.errors, error].slice(-MIN_FAILURES);
    [this.lastFailedAt, this.lastAttemptMs] = [now, now - (this.attemptBegan ?? now)];
    this.attemptBegan = undefined;
  }

  ended(): void {
    this.hasEnded = true;
  }

  trouble(): LoopTrouble | undefined {
    if (this.hasEnded) return { is: 'ended' };
    if (this.checksWithoutProgress > CHECKS_PER_HANG)
      return { is: 'hung', seconds: this.limits.hungMs / 1000 };
    const lasts =
      this.failures >= MIN_FAILURES && this.lastFailedAt - this.firstFailedAt >= this.limits.failingMs;
    return lasts && !this.hasRecovered() ? { is: 'failing', errors: this.errors } : undefined;
  }

  /** An endless loop never reports success, so it has recovered once an attempt runs much longer than the last failed one. */
  private hasRecovered(): boolean {
    const needed = Math.min(MAX_RECOVERY_MS, Math.max(this.limits.recoveryMs, this.lastAttemptMs * 2));
    return this.attemptBegan !== undefined && performance.now() - this.attemptBegan > needed;
  }
}
