import type { BatchRequest } from '@reprise/client';
import { counted, truncate } from '../terminal/format';
import { groupBy, roundRobin } from './grouping';
import { hasFailed, type Failure, type Report } from './report';

const MAX_NAMES = 10;
const MAX_DISTINCT_FAILURES = 10;
const MAX_LOG_WIDTH = 500;

/** Such as "a, b and 7 more". */
export function listSome(names: string[], most = MAX_NAMES): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** Such as "succeeded: 2 jobs ran, 29 reused". A failed job ran if it had a container, and equal jobs share one. */
export function describeOutcome({ state, counts, requests }: Report): string {
  const failedRuns = new Set(requests.filter(hasFailed).flatMap((request) => request.container_uuid ?? []));
  const parts = [
    `${counted(counts.succeeded - counts.reused + failedRuns.size, 'job')} ran`,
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

/** A step's jobs that failed in the same way share their lines. If there are too many ways, steps take turns. */
function failureLines({ uuid: batch, requests, failures }: Report): string[] {
  const ways = [
    ...groupBy(failures, ({ group, reason, stderr, stdout }) =>
      JSON.stringify([group, reason, stderr, stdout]),
    ).values(),
  ];
  const chosen = roundRobin(ways, ([first]) => first?.group).slice(0, MAX_DISTINCT_FAILURES);
  const lines = ways.filter((way) => chosen.includes(way)).flatMap(linesOfEqualFailures);
  const shown = new Set(chosen.flat().map(({ uuid }) => uuid));
  const others = requests.filter((request) => hasFailed(request) && !shown.has(request.uuid));
  if (others.length === 0) return lines;
  return [
    ...lines,
    `also failed: ${listSome(others.map((request) => request.local_name))}`,
    `  see all: reprise batch jobs ${batch} --state failed`,
  ];
}

function linesOfEqualFailures(failures: Failure[]): string[] {
  const { uuid, reason, stderr, stdout } = failures[0] as Failure;
  const names = failures.map((failure) => failure.local_name);
  return [
    `${listSome(names, 3)} failed: ${reason}`,
    ...[...stderr, ...stdout].map((line) => `  | ${truncate(line.replaceAll('\t', '  '), MAX_LOG_WIDTH)}`),
    `  see more: reprise logs ${uuid}; reprise why ${uuid}`,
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
