import type { Cancellation } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import { diskUsage } from './files';

const CHECK_MS = 500;
/** Measuring a tree of many files is slow, and gets at most this share of the time. */
const MEASURING_SHARE = 0.05;

/** A `tmp` mount whose use is measured against its capacity. */
export interface Quota {
  target: string;
  host: string;
  capacity: number;
  /** The bytes that were staged into the mount, which do not count. */
  staged: number;
}

/** Gives the bytes in the files of a staged folder, wherever the job's copy of it is. */
type Measure = (host: string) => Promise<number>;

export async function overCapacity(
  quotas: Quota[],
  measure: Measure = diskUsage,
): Promise<Cancellation | undefined> {
  for (const { target, host, capacity, staged } of quotas) {
    const used = (await measure(host)) - staged;
    if (used > capacity)
      return {
        cause: 'failed',
        jobFault: true,
        error: `The tmp mount at ${target} holds ${used} bytes, and its capacity is ${capacity}.`,
      };
  }
  return undefined;
}

/** Resolves when a running container is over a capacity, or with undefined once `signal` aborts. */
export async function watchCapacity(
  quotas: Quota[],
  signal: AbortSignal,
  measure?: Measure,
): Promise<Cancellation | undefined> {
  for (let pauseMs = CHECK_MS; quotas.length > 0;) {
    await sleep(pauseMs, signal);
    if (signal.aborted) break;
    const began = Date.now();
    const breach = await overCapacity(quotas, measure);
    if (breach) return breach;
    pauseMs = Math.max(CHECK_MS, (Date.now() - began) / MEASURING_SHARE);
  }
  return undefined;
}
