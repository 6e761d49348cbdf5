import type { Job } from '@reprise/contracts';
import { millisecondsOf, type Cancellation } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import { diskUsage } from '../mounts/host-files';
import type { Quota } from '../mounts/stager';

const CHECK_MS = 500;
/** Measuring a tree of many files is slow, and gets at most this share of the time. */
const MEASURING_SHARE = 0.05;

export async function overCapacity(quotas: Quota[]): Promise<Cancellation | undefined> {
  for (const { target, host, capacity, staged } of quotas) {
    const used = (await diskUsage(host)) - staged;
    if (used > capacity)
      return {
        cause: 'failed',
        jobFault: true,
        error: `The tmp mount at ${target} holds ${used} bytes, and its capacity is ${capacity}.`,
      };
  }
  return undefined;
}

/** Resolves with the limit that a running container has passed, or with nothing once `signal` aborts. */
export async function watch(
  job: Job,
  quotas: Quota[],
  signal: AbortSignal,
): Promise<Cancellation | undefined> {
  const startedAt = job.startedAt === null ? Date.now() : millisecondsOf(job.startedAt);
  const deadline = job.maxRunTime > 0 ? startedAt + job.maxRunTime * 1000 : Infinity;
  for (let pause = CHECK_MS; ;) {
    await sleep(Math.max(Math.min(pause, deadline - Date.now()), 0), signal);
    if (signal.aborted) return undefined;
    if (Date.now() >= deadline)
      return {
        cause: 'timed-out',
        jobFault: true,
        error: `It ran for longer than its max_run_time of ${job.maxRunTime} seconds.`,
      };
    const began = Date.now();
    const breach = await overCapacity(quotas);
    if (breach) return breach;
    pause = Math.max(CHECK_MS, (Date.now() - began) / MEASURING_SHARE);
  }
}
