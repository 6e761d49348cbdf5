import type { BatchCounts, BatchStatus } from '@reprise/client';
import { printable } from '../terminal/output';

const SHOWN_UNLESS_ZERO = [
  'reused',
  'running',
  'queued',
  'waiting',
  'failed',
  'blocked',
  'cancelled',
] as const;
/** A longer name does not push the other steps' counts to the right. */
const MAX_NAME_COLUMN = 40;

export interface StepLine {
  name: string;
  counts: BatchCounts;
  text: string;
}

export const hasEnded = ({ waiting, queued, running }: BatchCounts): boolean =>
  waiting + queued + running === 0;

/** Such as "7/10 done, 5 reused, 2 running, 1 failed". */
export const describeCounts = (counts: BatchCounts): string =>
  [
    `${counts.succeeded}/${counts.total} done`,
    ...SHOWN_UNLESS_ZERO.filter((state) => counts[state] > 0).map((state) => `${counts[state]} ${state}`),
  ].join(', ');

/** A line for each group. If some requests are in no group, a last line counts the whole batch. */
export function stepLines({ groups, counts }: BatchStatus): StepLine[] {
  const grouped = groups.reduce((sum, group) => sum + group.counts.total, 0);
  const steps = grouped < counts.total ? [...groups, { name: '(all)', counts }] : groups;
  const width = steps.reduce(
    (widest, { name }) => (name.length > MAX_NAME_COLUMN ? widest : Math.max(widest, name.length)),
    0,
  );
  return steps.map((step) => ({
    ...step,
    text: `${printable(step.name).padEnd(width)}  ${describeCounts(step.counts)}`,
  }));
}

/** At most `rows` lines. If there are more steps, those that run come first, and those that have ended last. */
export function fitToRows(lines: StepLine[], rows: number): string[] {
  if (lines.length <= rows) return lines.map(({ text }) => text);
  const rank = ({ counts }: StepLine): number =>
    counts.running > 0 ? 0 : counts.failed > 0 ? 1 : hasEnded(counts) ? 3 : 2;
  const shown = new Set(lines.toSorted((a, b) => rank(a) - rank(b)).slice(0, Math.max(rows - 1, 0)));
  return [
    ...lines.filter((line) => shown.has(line)).map(({ text }) => text),
    `and ${lines.length - shown.size} more steps`,
  ];
}
