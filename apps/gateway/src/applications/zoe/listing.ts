import { decimal, integer, oneOf, plainText, timestampOf } from '@reprise/domain';
import { EXECUTION_STATUSES, type ExecutionRecord, type ExecutionStatus } from '@reprise/zapp';
import type { Call } from '../../http/call';

const MAX_LISTED = 1000;
const TIMES = { submit: 'created_at', start: 'started_at', end: 'ended_at' };
/** Until the year 9000, which a timestamp can still hold. */
const epochSeconds = decimal(0, 221_845_392_000);
const status = oneOf(...(Object.keys(EXECUTION_STATUSES) as ExecutionStatus[]));

export interface Listing {
  /** On the columns of the read model. */
  condition: Record<string, unknown>;
  /** For what no column holds. */
  test(execution: ExecutionRecord): boolean;
  limit: number;
}

/** Reads the filters of a list of executions. */
export function listingOf(call: Call): Listing {
  const [name, user] = [call.parameter('name', plainText), call.parameter('user_id', plainText)];
  const wanted = call.parameter('status', status);
  const condition: Listing['condition'] = {
    format: 'zapp',
    ...(name && { name }),
    ...(wanted && { state: { $in: EXECUTION_STATUSES[wanted] } }),
  };
  for (const [event, column] of Object.entries(TIMES)) {
    const bounds = Object.entries({ $lte: 'earlier', $gte: 'later' }).flatMap(([operator, side]) => {
      const seconds = call.parameter(`${side}_than_${event}`, epochSeconds);
      return seconds === undefined ? [] : [[operator, timestampOf(Math.round(seconds * 1000))] as const];
    });
    if (bounds.length > 0) condition[column] = Object.fromEntries(bounds);
  }
  return {
    condition,
    test: (execution) => (!wanted || execution.status === wanted) && (!user || execution.user_id === user),
    limit: Math.min(call.parameter('limit', integer(0)) || MAX_LISTED, MAX_LISTED),
  };
}
