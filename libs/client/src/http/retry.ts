import { isRefusal, Refusal } from '@reprise/domain';
import { backoff, sleep } from '@reprise/platform';

/** How long a client goes on asking a Reprise that says it is overloaded. */
const POLITE_MS = 30_000;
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

/** Backs off from overload, and tries again. Any call may: one that is refused so has done nothing. */
export async function politely<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const deadline = Date.now() + POLITE_MS;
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

export interface Patience {
  /** Gives up after this long. By default, only when `signal` aborts. */
  forMs?: number;
  signal?: AbortSignal;
}

/** Repeats `attempt` for as long as it fails with a refusal that says that the cause will pass. */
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

/** Opens a stream again when it breaks. `open` has to carry on from where the last one was. */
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
