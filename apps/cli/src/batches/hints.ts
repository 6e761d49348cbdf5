import type { BatchStatus } from '@reprise/client';
import { formatCommand } from '../terminal/format';

/** Says how to list a step's jobs, if one of `batches` has that step. The first such batch is taken. */
export function hintAtStep(step: string, batches: BatchStatus[]): string | undefined {
  const batch = batches.find(({ groups }) => groups.some(({ name }) => name === step));
  if (!batch) return undefined;
  return `It is a step: "${formatCommand(['reprise', 'batch', 'jobs', batch.uuid, '--step', step])}" lists its jobs.`;
}
