import { hasSucceeded, type Container } from '../containers/container';
import { whyNotReusable } from '../containers/soundness';
import type { Plan } from '../requests/request';
import { whyNotJoinable, type Requester } from '../reuse/joining';
import { whyNotSatisfied, type ContainerFilterTest } from '../reuse/matching';
import type { Timestamp } from '../values/time';

/** Why a request got a new container at the time `then`, although `earlier` was the same computation. */
export function whyPassedOver(
  request: Requester,
  plan: Plan,
  earlier: Container,
  then: Timestamp,
  passes: ContainerFilterTest,
): string {
  if (!request.attributes.use_existing) return 'the request has use_existing: false';
  if (earlier.finishedAt === null || earlier.finishedAt > then) {
    const status = earlier.startedAt !== null && earlier.startedAt < then ? 'Running' : 'Queued';
    const obstacle = whyNotJoinable(request, plan, { ...earlier, status });
    if (obstacle) return `it had not ${status === 'Running' ? 'finished' : 'started'}, and ${obstacle}`;
  }
  if (earlier.forgotten) return 'its result was withdrawn with "reprise forget"';
  if (earlier.status === 'Cancelled' || earlier.stopping) return 'it was cancelled';
  const spoiled = whyNotReusable(earlier);
  if (spoiled !== undefined) return `its result may not be reused. ${spoiled.replace(/\.$/, '')}`;
  if (earlier.status === 'Complete' && earlier.exitCode !== 0)
    return `it failed with exit code ${earlier.exitCode}`;
  if (earlier.status === 'Complete' && !hasSucceeded(earlier)) return 'its output was not valid';
  return (
    (earlier.reclaimed ? undefined : whyNotSatisfied(request, plan, earlier, passes)) ??
    'its output or log was no longer kept'
  );
}
