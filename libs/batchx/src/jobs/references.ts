import path from 'node:path';
import { isHash, isWithin, joinPath, kindOf, relativeTo } from '@reprise/domain';
import { OUTPUT_FOLDER } from './contract';

/** A file or a folder that Reprise stores. */
export interface Reference {
  /** A collection's UUID or portable data hash, or the UUID of a job, which stands for the job's output. */
  holder: string;
  /** Relative to the collection, and empty for the whole collection. */
  path: string;
}

export const REFERENCE_FORMS = 'COLLECTION/PATH or bx://jobs/JOB/output/PATH';

/** Reads `COLLECTION[/PATH]`, `JOB[/PATH]` or `bx://jobs/JOB/output[/PATH]`. Undefined for anything else. */
export function parseReference(text: string): Reference | undefined {
  const [holder = '', ...rest] = text.replace(/^bx:\/\/jobs\/([^/]+)\/output(?=\/|$)/, '$1').split('/');
  if (!isHash(holder) && kindOf(holder) !== 'collection' && kindOf(holder) !== 'request') return undefined;
  return { holder, path: rest.filter((part) => part !== '' && part !== '.').join('/') };
}

export const outputReference = (job: string, inner: string): string =>
  joinPath(`bx://jobs/${job}/output`, inner);

/** Makes a path from an output message relative to the output folder, following no links. Undefined if outside. */
export function pathInOutput(named: string): string | undefined {
  const absolute = path.posix.resolve(OUTPUT_FOLDER, named);
  return isWithin(absolute, OUTPUT_FOLDER) ? relativeTo(absolute, OUTPUT_FOLDER) : undefined;
}
