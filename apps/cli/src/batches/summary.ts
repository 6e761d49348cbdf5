import type { BatchRequest, BatchStatus } from '@reprise/client';
import { counted, truncate } from '../terminal/format';
import { hasFailed, type Report } from './report';

const MAX_NAMES = 10;
const MAX_STDERR_WIDTH = 500;

/** Such as "a, b and 7 more". */
export function listSome(names: string[], most = MAX_NAMES): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** Such as "succeeded: 2 jobs ran, 29 reused". */
export function describeOutcome({ state, counts }: BatchStatus): string {
  const parts = [
    `${counted(counts.succeeded - counts.reused, 'job')} ran`,
    `${counts.reused} reused`,
    ...(['failed', 'blocked', 'cancelled'] as const).flatMap((end) =>
      counts[end] > 0 ? `${counts[end]} ${end}` : [],
    ),
  ];
  return `${state.toLowerCase()}: ${parts.join(', ')}`;
}

/** What failed, what that stopped, and what will not be reused. The lines hold users' text. */
export function problemLines(report: Report): string[] {
  const unreusable = report.not_reusable;
  return [
    ...failureLines(report),
    ...blockedLines(report.requests),
    ...unreusable
      .slice(0, MAX_NAMES)
      .map(({ local_name, reason }) => `the result of ${local_name} will not be reused: ${reason}`),
    ...(unreusable.length > MAX_NAMES ? [`nor will ${unreusable.length - MAX_NAMES} more results`] : []),
  ];
}

function failureLines({ uuid: batch, requests, failures }: Report): string[] {
  const lines = failures.flatMap(({ local_name, uuid, reason, stderr }) => [
    `${local_name} failed: ${reason}`,
    ...stderr.map((line) => `  | ${truncate(line.replaceAll('\t', '  '), MAX_STDERR_WIDTH)}`),
    `  see more: reprise logs ${uuid}; reprise why ${uuid}`,
  ]);
  const others = requests.filter(hasFailed).slice(failures.length);
  if (others.length === 0) return lines;
  return [
    ...lines,
    `also failed: ${listSome(others.map((request) => request.local_name))}`,
    `  see all: reprise batch jobs ${batch} --state failed`,
  ];
}

/** A line for each step that has blocked jobs. */
function blockedLines(requests: BatchRequest[]): string[] {
  const names = new Map(requests.map(({ uuid, local_name }) => [uuid, local_name]));
  const steps = new Map<string | null, { blocked: string[]; blockers: Set<string> }>();
  for (const { state, group, local_name, blocked_by: blocker } of requests) {
    if (state !== 'blocked' || blocker === null) continue;
    const step = steps.get(group) ?? { blocked: [], blockers: new Set() };
    steps.set(group, step);
    step.blocked.push(local_name);
    step.blockers.add(names.get(blocker) ?? blocker);
  }
  return Array.from(
    steps.values(),
    ({ blocked, blockers }) =>
      `${listSome(blocked, 3)} did not run: blocked by ${listSome([...blockers], 3)}`,
  );
}
