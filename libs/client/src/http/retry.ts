import { isRefusal } from '@reprise/domain';
import { backoff, sleep } from '@reprise/platform';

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
      if (!isRefusal(error, 'unavailable') || Date.now() > deadline || signal?.aborted) throw error;
      await sleep(backoff(failures), signal);
    }
  }
}
