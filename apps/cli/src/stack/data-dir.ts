import { existsSync } from 'node:fs';
import path from 'node:path';
import { defaultDataDir, recordedProcess } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';

/** `up` and `down` act on a data directory, whatever stack REPRISE_URL or a login names. */
export const dataDirOf = ({ dataDir }: CommonOptions): string =>
  path.resolve(dataDir ?? defaultDataDir(process.env));

/** Held by the stack's process from its start to its end. It has that process's id and start time. */
export const lockFile = (dataDir: string): string => path.join(dataDir, 'up.lock');

/** The output of a stack that runs in the background. */
export const logFile = (dataDir: string): string => path.join(dataDir, 'stack.log');

export type StackProcess = { is: 'running'; pid: number } | { is: 'killed' | 'absent' };

export async function findStackProcess(dataDir: string): Promise<StackProcess> {
  const file = lockFile(dataDir);
  // Looking before and after keeps a stack that is just starting or stopping from counting as killed.
  const wasLocked = existsSync(file);
  const pid = await recordedProcess(file);
  if (pid !== undefined) return { is: 'running', pid };
  return { is: wasLocked && existsSync(file) ? 'killed' : 'absent' };
}
