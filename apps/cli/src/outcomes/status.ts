import type { ContainerSummary, RequestSummary } from '@reprise/replies';

/** What a request's record and its summary both have. Only a summary says whether priority 0 means cancelled. */
export type RequestFacts = Pick<
  RequestSummary,
  'state' | 'priority' | 'outcome' | 'reused' | 'waiting' | 'blocked_by'
> & { withdrawn?: boolean };

const withNotes = (word: string, ...notes: (string | false | null | undefined)[]): string =>
  notes.some(Boolean) ? `${word} (${notes.filter(Boolean).join(', ')})` : word;

/** A few words on where a request stands, such as "Running" or "Failed (exit 3)". */
export function requestStatus(request: RequestFacts, container: ContainerSummary | null): string {
  if (request.state === 'Final') return finalStatus(request, container);
  if (request.state === 'Uncommitted') return 'Draft';
  const word = request.waiting ? 'Waiting' : container?.started_at ? 'Running' : 'Queued';
  if (request.priority !== 0) return word;
  if (request.withdrawn === undefined) return `${word} (priority 0)`;
  return request.withdrawn ? `${word} (cancelled)` : 'Preview';
}

function finalStatus(request: RequestFacts, container: ContainerSummary | null): string {
  if (request.blocked_by) return 'Blocked';
  const memory = container?.out_of_memory && 'out of memory';
  switch (request.outcome) {
    case 'succeeded':
      if (container?.not_reusable_reason) return withNotes('Spoiled', 'exit 0', memory);
      return withNotes('Succeeded', request.reused && 'reused', container?.forgotten && 'forgotten');
    case 'failed':
      if (container?.exit_code === 0) return 'Failed (output rejected)';
      return withNotes('Failed', container ? `exit ${container.exit_code}` : 'did not start', memory);
    case 'unmatched':
      return 'Failed (no result to reuse)';
    default:
      // A request that still has its priority was not cancelled by anyone.
      return request.priority ? withNotes('Failed', container && whyNoExitCode(container)) : 'Cancelled';
  }
}

/** A container that was not cancelled for a fault ran on for other requests, past this one's time limit. */
function whyNoExitCode({ cancel_cause: cause, started_at: started }: ContainerSummary): string {
  if (cause === 'executor-lost' || cause === 'executor-stopped') return cause.replace('-', ' ');
  if (cause === 'failed') return started ? 'did not complete' : 'did not start';
  return 'time limit';
}

export function containerStatus(container: ContainerSummary): string {
  const { state, exit_code: code, cancel_cause: cause } = container;
  if (state === 'Cancelled') return withNotes(state, cause !== 'stopped' && whyNoExitCode(container));
  if (state !== 'Complete') return state;
  const fault = container.out_of_memory ? 'out of memory' : container.not_reusable_reason && 'spoiled';
  return `Exited (${code})${fault ? `, ${fault}` : ''}`;
}
