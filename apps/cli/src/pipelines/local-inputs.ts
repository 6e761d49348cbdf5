import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '@reprise/domain';
import type { Job, JobInput } from '@reprise/pipelines';
import { scan, type Scanned, type ScanOptions } from '../files/scan';
import type { Locations } from './locations';
import { at } from './mistakes';

/** A file or folder on this machine that jobs mount. */
export interface LocalInput {
  /** As the pipeline file names it. */
  path: string;
  isFile: boolean;
  /** Whether a pattern matched it. */
  isMatch: boolean;
  scanned: Scanned;
}

/** Scans each distinct local input once. Inputs that name the same files share one `LocalInput`. */
export function scanInputs(jobs: Job[], locations: Locations): Map<JobInput, LocalInput> {
  const inputs = new Map<JobInput, LocalInput>();
  const distinct = new Map<string, LocalInput>();
  const secretFiles = [...new Set(jobs.map(({ step }) => step))].flatMap((step) =>
    step.secretFiles.map((file) => path.resolve(locations.base, file.path)),
  );
  for (const { step, inputs: mounted } of jobs) {
    for (const [target, input] of Object.entries(mounted)) {
      if (input.kind !== 'local' || inputs.has(input)) continue;
      const source = path.resolve(locations.base, input.path);
      const local = at(input.place, () => {
        const isFile = isExistingFile(source);
        if (target === 'stdin' && !isFile && fs.existsSync(source))
          throw new Error(`${source} must be a file, to be standard input.`);
        const key = JSON.stringify([source, isFile ? [] : step.exclude]);
        const found = distinct.get(key) ?? {
          path: input.path,
          isFile,
          isMatch: step.inputs[target]?.kind === 'each-match',
          scanned: scanSource(source, { exclude: step.exclude, secretFiles }, locations),
        };
        distinct.set(key, found);
        return found;
      });
      inputs.set(input, local);
    }
  }
  return inputs;
}

const isExistingFile = (source: string): boolean => fs.existsSync(source) && fs.statSync(source).isFile();

function scanSource(source: string, leftOut: ScanOptions, { output, results }: Locations): Scanned {
  const scanned = scan([source], { output, ...leftOut });
  if (output === undefined) return scanned;
  const realPath = fs.realpathSync.native(source);
  if (realPath === output || results.some((folder) => isWithin(realPath, folder)))
    throw new Error(
      `${source} cannot be an input, because results are saved there. Choose another --output.`,
    );
  return scanned;
}
