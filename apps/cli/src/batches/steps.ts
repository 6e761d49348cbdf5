import type { BatchStatus } from '@reprise/client';
import { listSome } from './summary';

/** Refuses a `--step` that the batch does not have. */
export function checkSteps({ uuid, groups }: BatchStatus, steps: string[]): void {
  const names = groups.map(({ name }) => name);
  const unknown = steps.find((step) => !names.includes(step));
  if (unknown === undefined) return;
  throw new Error(
    `--step ${unknown}: ${uuid} has no such step. Its steps are: ${listSome(names) || 'none'}.`,
  );
}
