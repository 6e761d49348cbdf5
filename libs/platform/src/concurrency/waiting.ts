/** Resolves after `ms`, or as soon as `signal` aborts. */
export const sleep = (ms: number, signal?: AbortSignal): Promise<void> => new Notifier().wait(ms, signal);

/** The result of `work`, or undefined if it takes longer than `ms`. The work itself goes on. */
export function within<T>(ms: number, work: Promise<T> | T): Promise<T | undefined> {
  const over = new AbortController();
  return Promise.race([work, sleep(ms, over.signal).then(() => undefined)]).finally(() => over.abort());
}

/** Like `Promise.all`, but it rejects only when every promise has settled, so no work outlives the failure. */
export async function awaitAll<T extends readonly unknown[] | []>(
  work: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** A delay that doubles with each failure, up to `maxMs`, with jitter so that processes do not retry in step. */
export const backoff = (failures: number, baseMs = 50, maxMs = 2000): number =>
  Math.min(maxMs, baseMs * 2 ** failures) * (0.5 + Math.random() / 2);

/** Wakes the callers that are waiting in this process. A notification with no waiter is lost. */
export class Notifier {
  private readonly waiters = new Set<() => void>();

  notify(): void {
    for (const wake of [...this.waiters]) wake();
  }

  /** Resolves at the next `notify`, after `timeoutMs`, or when `signal` aborts: whichever is first. */
  wait(timeoutMs?: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.waiters.delete(wake);
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(wake, timeoutMs);
      this.waiters.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }
}

/** Runs `work` on every item, at most `width` at a time. After a failure it starts no further item. */
export async function inParallel<T>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const rest = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const worker = async (): Promise<void> => {
    for (let item = rest.next(); !item.done && failures.length === 0; item = rest.next()) {
      await work(item.value).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: width }, worker));
  if (failures.length > 0) throw failures[0];
}

/** Rejects with `failure()` if `work` takes longer than `ms`. The work itself goes on. */
export function withTimeLimit<T>(ms: number, work: Promise<T>, failure: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(failure()), ms).unref();
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
