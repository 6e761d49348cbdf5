import type { RequestRecord } from '@reprise/client';
import { formatRelativeTime } from '../terminal/format';

const MAX_NAMED = 3;

/** Why a request has no container, as a clause. */
export function whyNoContainer(request: RequestRecord): string {
  const { uuid, blocked_by: blocker, blocked_reason: reason, not_before: start } = request;
  if (reason) {
    const clause = reason.charAt(0).toLowerCase() + reason.slice(1).replace(/\.$/, '');
    return `it did not run, because ${clause}${blocker ? ` ("reprise why ${blocker}")` : ''}`;
  }
  if (request.outcome === 'unmatched') return 'it asked only for an existing result, and there was none';
  if (request.state === 'Final') return 'it was cancelled before it started';
  if (request.state === 'Uncommitted') return 'it is a draft';
  if (!request.waiting) return 'it has no container yet';
  if (start && Date.parse(start) > Date.now()) return `it may start ${formatRelativeTime(start)}`;
  const mounted = Object.values(request.mounts).flatMap((mount) => ('request' in mount ? mount.request : []));
  const outputs = [...new Set(mounted)];
  const waitsForMore =
    request.after.length > 0 || Object.values(request.mounts).some(({ kind }) => kind === 'outputs');
  if (!waitsForMore && outputs.length > 0 && outputs.length <= MAX_NAMED)
    return `it waits for the output of ${outputs.join(' and ')}`;
  return `it waits for other requests ("reprise why ${uuid}" names them)`;
}
