import { isRefusal, Refusal } from '@reprise/domain';
import { backoff, sleep } from '@reprise/platform';

/** How long a call is retried while Reprise answers that it is overloaded. */
const OVERLOAD_RETRY_MS = 30_000;
/** How long a stream that has broken is tried again: enough for a stack to restart. */
const RESUME_MS = 120_000;

/** A 429, with the wait that its `Retry-After` asks for. */
export class Overloaded extends Refusal {
  constructor(
    reason: string,
    readonly waitMs: number,
  ) {
    super('overloaded', reason);
  }
}

export const isTransient = (error: unknown): boolean =>
  isRefusal(error, 'unavailable') || isRefusal(error, 'overloaded');

/** Retries with backoff while Reprise is overloaded. This is safe for any call, because such a refusal has no effect. */
export async function politely<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const deadline = Date.now() + OVERLOAD_RETRY_MS;
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!isRefusal(error, 'overloaded')) throw error;
      const waitMs = (error instanceof Overloaded ? error.waitMs : 0) + backoff(failures, 200, 8000);
      if (Date.now() + waitMs > deadline) throw error;
      await sleep(waitMs, signal);
      signal?.throwIfAborted();
    }
  }
}

/** How long to retry. */
export interface Patience {
  /** Gives up after this long. By default, only when `signal` aborts. */
  forMs?: number;
  signal?: AbortSignal;
}

/** Retries `attempt` for as long as it fails with a transient refusal. */
export async function persistently<T>(
  attempt: () => Promise<T>,
  { forMs = Infinity, signal }: Patience,
): Promise<T> {
  const deadline = Date.now() + forMs;
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!isTransient(error) || Date.now() > deadline || signal?.aborted) throw error;
      await sleep(backoff(failures), signal);
    }
  }
}

/** Opens a stream again when it breaks. `open` must continue from where the broken stream stopped. */
export async function* resuming<T>(open: () => AsyncIterable<T>, signal?: AbortSignal): AsyncGenerator<T> {
  let deadline = 0;
  for (let failures = 0; ; failures++) {
    const openedAt = Date.now();
    try {
      yield* open();
      return;
    } catch (error) {
      if (failures === 0 || Date.now() - openedAt > RESUME_MS / 10)
        [deadline, failures] = [Date.now() + RESUME_MS, 0];
      if (!isTransient(error) || Date.now() > deadline || signal?.aborted) throw error;
      await sleep(backoff(failures), signal);
    }
  }
}
