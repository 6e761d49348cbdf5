import type { Api, RequestProgress } from '@reprise/client';
import { whyNoContainer } from '../outcomes/no-container';
import { withSizes } from '../outcomes/shortages';
import { say } from '../terminal/output';
import { StatusLine } from '../terminal/status-line';

export type LogPrinter = (container: string, signal: AbortSignal) => Promise<void>;

/** Prints the log of each attempt in turn. Returns when the request is Final, or has been cancelled. */
export async function followRequest(api: Api, uuid: string, printer: LogPrinter): Promise<RequestProgress> {
  const stopPrinting = new AbortController();
  let printing: Promise<void> = Promise.resolve();
  let last: RequestProgress | undefined;
  const status = new StatusLine();
  for await (const progress of api.watch(uuid)) {
    const { request, container, unplaceable, held_back: heldBack } = progress;
    const activity = container?.state === 'Locked' && container.runtime_status.activity;
    if (typeof activity !== 'string') status.show('');
    if (container && container.uuid !== last?.container?.uuid) {
      await printing;
      if (last?.container?.preempted) say('it was preempted for other work, and will run again');
      if (last?.container) say(`attempt ${request.attempted_container_uuids.length}: ${container.uuid}`);
      else if (request.reused && container.state !== 'Complete')
        say(`joined ${container.uuid}, which is already ${container.state.toLowerCase()}`);
      printing = printer(container.uuid, stopPrinting.signal);
      printing.catch(() => undefined);
    }
    if (request.waiting && !last) say(whyNoContainer(request));
    if (unplaceable && unplaceable !== last?.unplaceable) say(`waiting, because ${withSizes(unplaceable)}`);
    // The use in this text changes as the user's other containers come and go, so it is said once.
    if (heldBack && !unplaceable && !last?.held_back) say(`waiting, because ${heldBack}`);
    if (typeof activity === 'string') status.show(activity);
    // This request was cancelled, but its container keeps running for another request.
    const withdrawn =
      request.priority === 0 &&
      last?.request.priority !== 0 &&
      last !== undefined &&
      container?.priority !== 0;
    last = progress;
    if (withdrawn) break;
  }
  status.show('');
  const ended = last?.container?.state === 'Complete' || last?.container?.state === 'Cancelled';
  if (ended) await printing;
  else stopPrinting.abort();
  return last as RequestProgress;
}
