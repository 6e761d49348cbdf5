import type { Api } from '@reprise/client';
import type { Content } from '@reprise/domain';
import { messageOf, sleep, type Logger } from '@reprise/platform';
import { storeContent } from '../outputs/store-content';
import type { JobLog } from './job-log';

const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 5 * 60_000;
/** A larger log is saved again only once it has grown by a tenth, so all its copies are about eleven times its size. */
const SMALL_BYTES = 2 ** 20;

export interface LogSaving {
  jobLog: JobLog;
  api: Api;
  report: (partialLog: Content) => Promise<unknown>;
  log: Logger;
}

/**
 * Stores a running job's log at ever longer intervals, if the job has printed more, until `signal` aborts.
 * If the executor is then lost, the last copy becomes the container's log. Never rejects.
 */
export async function keepSavingLog(
  { jobLog, api, report, log }: LogSaving,
  signal: AbortSignal,
): Promise<void> {
  let savedBytes = 0;
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    await sleep(pauseMs, signal);
    if (signal.aborted) return;
    const files = await jobLog.files();
    const bytes = (files.get('stdout.txt')?.size ?? 0) + (files.get('stderr.txt')?.size ?? 0);
    if (bytes <= savedBytes * (savedBytes < SMALL_BYTES ? 1 : 1.1)) continue;
    try {
      await report(await storeContent(api, files));
      savedBytes = bytes;
    } catch (error) {
      if (!signal.aborted) log.warn("A running job's log could not be saved", { cause: messageOf(error) });
    }
  }
}
