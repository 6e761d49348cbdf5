import {
  describeExpectedStart,
  kindOf,
  type Difference,
  type Explanation,
  type FileChanges,
  type Json,
} from '@reprise/domain';
import { showBatch } from '../batches/show';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { withSizes } from '../outcomes/shortages';
import { truncate } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson } from '../terminal/output';
import { linesOfFailure } from './failure';

const formatValue = (value: Json | undefined): string =>
  value === undefined
    ? '(not set)'
    : truncate(typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value), 200);

export function linesOfChanges({ more, ...lists }: FileChanges): string[] {
  const lines = Object.entries(lists).flatMap(([change, paths]) => paths.map((path) => `${change}: ${path}`));
  return more > 0 ? [...lines, `and ${more} more`] : lines;
}

function linesOfDifference({ field, from, to, files }: Difference): string[] {
  const change =
    from === undefined && to === undefined ? 'changed' : `${formatValue(from)} → ${formatValue(to)}`;
  return [`${field}: ${change}`, ...indented(files ? linesOfChanges(files) : [])];
}

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function linesOf({
  reasons,
  nearest,
  parts = [],
  waits_for: waits,
  expected_start: expected,
}: Explanation): string[] {
  // Put the differences under the sentence that names the container that was compared.
  const end =
    (nearest && reasons.findIndex((reason) => reason.includes(`${nearest.container}, differs`)) + 1) ||
    reasons.length;
  return [
    ...reasons.slice(0, end).map(withSizes),
    ...indented(nearest?.differences.flatMap(linesOfDifference) ?? []),
    ...reasons.slice(end),
    // The reasons of a queued request already have this sentence.
    ...(waits && expected ? [describeExpectedStart(expected, Date.now())] : []),
    ...parts.flatMap((part) => [`${part.name} (${part.uuid}):`, ...indented(linesOf(part))]),
  ];
}

/** The failure comes first, and a reason that only repeats its error is left out. */
function withFailure(explanation: Explanation): string[] {
  const { failure, uuid } = explanation;
  if (!failure) return linesOf(explanation);
  const error = /: (.*)/s.exec(failure.summary)?.[1];
  const reasons = explanation.reasons.filter((reason) => !reason.endsWith(`: ${error}`));
  return [...linesOfFailure(failure, uuid), '', ...linesOf({ ...explanation, reasons })];
}

export async function why(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const uuid = await resolveId(api, id, { kinds: ['request', 'batch', 'application'] });
  if (kindOf(uuid) === 'batch') return showBatch(api, uuid, options);
  const explanation = await api.http.json<Explanation>('GET', `/v1/why/${encodeURIComponent(uuid)}`);
  if (options.json) printJson(explanation);
  else for (const line of withFailure(explanation)) print(printable(line));
}
