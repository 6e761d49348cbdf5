import type { VNode } from 'preact';
import type { ContainerSummary, RequestSummary } from '@reprise/replies';
import { Badge, type Tone } from '../ui/layout';

type Status = [label: string, tone: Tone];

type ContainerStatusFields = Pick<ContainerSummary, 'state' | 'exit_code' | 'cancel_cause' | 'finished_at'>;

export type RequestStatusFields = Pick<
  RequestSummary,
  'state' | 'priority' | 'withdrawn' | 'outcome' | 'reused' | 'waiting' | 'blocked_by'
> & {
  container: ContainerStatusFields | null;
};

function containerStatus({ state, exit_code: code, cancel_cause: cause }: ContainerStatusFields): Status {
  switch (state) {
    case 'Queued':
      return ['Queued', 'waiting'];
    case 'Locked':
      return ['Starting', 'active'];
    case 'Running':
      return ['Running', 'active'];
    case 'Complete':
      return [`Exited ${code}`, code === 0 ? 'good' : 'bad'];
    case 'Cancelled':
      if (cause === 'stopped') return ['Cancelled', 'neutral'];
      return [
        cause === 'timed-out' ? 'Timed out' : cause === 'failed' ? 'Could not run' : 'Lost its host',
        'bad',
      ];
  }
}

/** One label that sums up the states of a request and its container. */
function requestStatus(request: RequestStatusFields): Status {
  const { state, priority, withdrawn, outcome, container } = request;
  if (state === 'Uncommitted') return ['Draft', 'neutral'];
  if (request.blocked_by) return ['Blocked', 'neutral'];
  if (outcome === 'succeeded') return ['Succeeded', 'good'];
  if (outcome === 'failed') return ['Failed', 'bad'];
  if (outcome === 'unmatched') return ['No match', 'neutral'];
  if (outcome === 'cancelled')
    return container?.state === 'Cancelled' ? containerStatus(container) : ['Cancelled', 'neutral'];
  if (withdrawn) return ['Withdrawn', 'neutral'];
  if (!priority) return ['Preview', 'neutral'];
  if (!container) return [request.waiting ? 'Waiting' : 'Submitted', 'waiting'];
  return container.finished_at ? ['Finishing', 'active'] : containerStatus(container);
}

const badgeOf = ([label, tone]: Status): VNode => <Badge tone={tone}>{label}</Badge>;

export const ContainerBadge = ({ of }: { of: ContainerStatusFields }): VNode => badgeOf(containerStatus(of));

export const RequestBadges = ({ of }: { of: RequestStatusFields }): VNode => (
  <span class="badges">
    {badgeOf(requestStatus(of))}
    {of.reused && <Badge tone="reuse">Reused</Badge>}
  </span>
);
