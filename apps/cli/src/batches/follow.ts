import type { Api, BatchStatus } from '@reprise/client';
import { messageOf, sleep } from '@reprise/platform';
import type { Connection } from '../connection/connection';
import { withCleanup } from '../terminal/interruption';
import { requestsOf, watchBatch } from './calls';
import { openDisplay, type Display } from './displays';
import { waitingLine } from './queued';
import { stepLines } from './step-lines';

const STALL_CHECK_MS = 3000;
/** The gateway explains a request's wait only after the request has been watched for a moment. */
const EXPLANATION_MS = 2000;

/** Shows a batch's progress until the batch has ended, and returns its last state. */
export async function followBatch(connection: Connection, uuid: string): Promise<BatchStatus> {
  const display = openDisplay();
  const ended = new AbortController();
  let latest: BatchStatus | undefined;

  const follow = async (): Promise<BatchStatus> => {
    void explainStalls(connection, () => latest, display, ended.signal);
    for await (latest of watchBatch(connection, uuid, () => display.say('lost the connection; reconnecting')))
      if (latest.state === 'Running') display.show(stepLines(latest));
    return latest as BatchStatus;
  };
  const close = (): Promise<void> => {
    ended.abort();
    display.close();
    return Promise.resolve();
  };
  try {
    return await withCleanup(follow, close, ['SIGINT', 'SIGTERM']);
  } catch (error) {
    if (!latest) throw error;
    throw new Error(`${messageOf(error)}\n${uuid} goes on: "reprise batch watch ${uuid}" follows it.`);
  } finally {
    await close();
  }
}

/**
 * Looks for steps that no executor could run or that a limit holds back, and says why, once for each step. While other
 * jobs run, a queue is normal, so a step is checked only once.
 */
async function explainStalls(
  connection: Connection,
  latest: () => BatchStatus | undefined,
  display: Display,
  signal: AbortSignal,
): Promise<void> {
  const explained = new Set<string>();
  const checked = new Set<string>();
  for (;;) {
    await sleep(STALL_CHECK_MS, signal);
    if (signal.aborted) return;
    const batch = latest();
    if (!batch) continue;
    for (const { name, counts } of batch.groups) {
      if (counts.queued === 0 || explained.has(name)) continue;
      if (batch.counts.running > 0 && checked.has(name)) continue;
      checked.add(name);
      // A failure here is the watch's to report.
      const reason = await whyStalled(connection.api, batch.uuid, name, signal).catch(() => undefined);
      if (signal.aborted) return;
      if (!reason) continue;
      explained.add(name);
      display.say(waitingLine(name, reason));
    }
  }
}

/** A step's jobs ask for the same resources, so one stands for all. */
async function whyStalled(
  api: Api,
  batch: string,
  group: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  const [request] = await requestsOf(api, batch, { group, state: 'queued', limit: 1 });
  if (!request) return undefined;
  const stop = new AbortController();
  void sleep(EXPLANATION_MS, signal).then(() => stop.abort());
  for await (const { unplaceable, held_back: heldBack } of api.watch(request.uuid, stop.signal))
    if (unplaceable ?? heldBack) return unplaceable ?? heldBack;
  return undefined;
}
