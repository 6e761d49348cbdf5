import { timestampOf } from '@reprise/domain';
import { decimal, integer, optional, plainText } from '@reprise/schema';
import { executionStatus, STATES_BY_STATUS, type ExecutionRecord } from '@reprise/zapp';
import type { Query } from '../../http/call';

const MAX_LISTED = 1000;
const TIME_COLUMNS = [
  ['submit', 'created_at'],
  ['start', 'started_at'],
  ['end', 'ended_at'],
] as const;
const BOUNDS = [
  ['earlier', '$lte'],
  ['later', '$gte'],
] as const;

/** Up to the year 9000, which a timestamp can still hold. */
const time = decimal(0, 221_845_392_000).describe('Seconds since 1970.');

export const LIST_QUERY = optional({
  name: plainText.describe('Only executions with this name.'),
  user_id: plainText.describe('Only the executions of the user with this username.'),
  status: executionStatus.describe('Only executions with this status.'),
  earlier_than_submit: time,
  earlier_than_start: time,
  earlier_than_end: time,
  later_than_submit: time,
  later_than_start: time,
  later_than_end: time,
  limit: integer(0).describe(`Give at most this many, and never more than ${MAX_LISTED}.`),
});

export interface ExecutionFilter {
  /** A MongoDB condition on the columns of the read model. */
  condition: Record<string, unknown>;
  /** Tests what no column holds. */
  test(execution: ExecutionRecord): boolean;
  limit: number;
}

export function executionFilterOf(query: Query<typeof LIST_QUERY>): ExecutionFilter {
  const { name, user_id: user, status } = query;
  const condition: ExecutionFilter['condition'] = {
    format: 'zapp',
    ...(name && { name }),
    ...(status && { state: { $in: STATES_BY_STATUS[status] } }),
  };
  for (const [event, column] of TIME_COLUMNS) {
    const bounds = BOUNDS.flatMap(([side, operator]) => {
      const seconds = query[`${side}_than_${event}`];
      return seconds === undefined ? [] : [[operator, timestampOf(Math.round(seconds * 1000))] as const];
    });
    if (bounds.length > 0) condition[column] = Object.fromEntries(bounds);
  }
  return {
    condition,
    test: (execution) => (!status || execution.status === status) && (!user || execution.user_id === user),
    limit: Math.min(query.limit || MAX_LISTED, MAX_LISTED),
  };
}
