import type { Difference, Explanation, FileChanges, Json } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, shortened } from '../terminal/output';

const shown = (value: Json | undefined): string =>
  value === undefined
    ? '(not set)'
    : shortened(typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value), 200);

export function linesOfChanges({ more, ...lists }: FileChanges): string[] {
  const lines = Object.entries(lists).flatMap(([change, paths]) => paths.map((path) => `${change}: ${path}`));
  return more > 0 ? [...lines, `and ${more} more`] : lines;
}

function linesOfDifference({ field, from, to, files }: Difference): string[] {
  const change = from === undefined && to === undefined ? 'changed' : `${shown(from)} → ${shown(to)}`;
  return [`${field}: ${change}`, ...indented(files ? linesOfChanges(files) : [])];
}

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function linesOf({ reasons, nearest, parts = [] }: Explanation): string[] {
  // The differences go under the sentence that names the container which they are from.
  const end =
    (nearest && reasons.findIndex((reason) => reason.includes(`${nearest.container}, differs`)) + 1) ||
    reasons.length;
  return [
    ...reasons.slice(0, end),
    ...indented(nearest?.differences.flatMap(linesOfDifference) ?? []),
    ...reasons.slice(end),
    ...parts.flatMap((part) => [`${part.name} (${part.uuid}):`, ...indented(linesOf(part))]),
  ];
}

export async function why(uuid: string, options: CommonOptions): Promise<void> {
  const explanation = await connect(options).http.json<Explanation>(
    'GET',
    `/v1/why/${encodeURIComponent(uuid)}`,
  );
  if (options.json) printJson(explanation);
  else for (const line of linesOf(explanation)) print(printable(line));
}
