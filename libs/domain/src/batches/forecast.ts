import type { Container } from '../containers/container';
import type { Plan } from '../requests/request';
import type { Requester } from '../reuse/joining';
import { isAcceptedWithLessRam } from '../reuse/matching';
import type { PlannedContainers } from './planned-containers';

/** What would become of a request that has a plan. Why one would run takes a look at its user's earlier work. */
export type Forecast =
  | { action: 'reuse'; reason: string; output: string }
  | { action: 'join' | 'blocked'; reason: string; output: null }
  | { action: 'run'; reason?: never; output: null; plan: Plan };

export interface PreviewedRequest {
  localName: string;
  request: Requester;
  plan: Plan;
  /** The best container that exists for the request, if it may reuse any. */
  match: Container | undefined;
}

/** A request that would run is added to `planned`, where the requests after it may join its container. */
export function forecastOf(
  { localName, request, plan, match }: PreviewedRequest,
  planned: PlannedContainers,
): Forecast {
  if (match?.status === 'Complete') {
    const less = isAcceptedWithLessRam(request, plan, match) ? ', with less memory' : '';
    return { action: 'reuse', reason: `it has succeeded before${less}`, output: match.output.hash };
  }
  if (match) {
    const reason = `the same job is already ${match.status === 'Running' ? 'running' : 'queued'}`;
    return { action: 'join', reason, output: null };
  }
  const { use_existing: mayReuse, container_count_max: attempts } = request.attributes;
  const maker = mayReuse ? planned.makerFor(request, plan) : undefined;
  if (maker !== undefined) return { action: 'join', reason: `it is the same job as ${maker}`, output: null };
  if (attempts === 0)
    return {
      action: 'blocked',
      reason: 'it asks only for an existing result, and there is none',
      output: null,
    };
  planned.add(localName, request, plan);
  return { action: 'run', output: null, plan };
}
