import type { Limit } from '@reprise/domain';
import type { Settings } from '@reprise/platform';

export interface OutputLimits {
  /** Counts the files that have to be stored. What comes from a mounted collection is stored already. */
  bytes: Limit;
  /** Counts all that is found under the output path, whether or not a glob keeps it. */
  entries: Limit;
}

export function outputLimits(settings: Settings): OutputLimits {
  const [bytes, entries] = ['REPRISE_MAX_OUTPUT_BYTES', 'REPRISE_MAX_OUTPUT_FILES'];
  return {
    bytes: { most: settings.bytes(bytes, 2 ** 40), unit: 'bytes', setting: bytes },
    entries: { most: settings.number(entries, 1_000_000, 1), unit: 'files and folders', setting: entries },
  };
}
