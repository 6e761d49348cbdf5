import fs from 'node:fs';
import path from 'node:path';
import { fileError } from '@reprise/client';
import type { Step } from '@reprise/pipelines';

/** Where a pipeline reads and writes on this machine. The paths are absolute, with no links in them. */
export interface Locations {
  /** The folder of the pipeline file. */
  base: string;
  /** The output folder, if one is named and exists. */
  output?: string;
  /** The folders in `output` that downloads will write to. */
  results: string[];
}

/** Refuses an output folder in which a step's result could not be saved. */
export function locate(file: string, steps: Step[], outputFolder?: string): Locations {
  const base = fs.realpathSync.native(path.dirname(file));
  if (!outputFolder || !fs.existsSync(outputFolder)) return { base, results: [] };
  const output = fs.realpathSync.native(outputFolder);
  const results = steps.filter((step) => step.isResult).map((step) => path.join(output, step.name));
  for (const folder of [output, ...results]) checkWritable(folder);
  return { base, output, results };
}

function checkWritable(folder: string): void {
  try {
    const stat = fs.lstatSync(folder, { throwIfNoEntry: false });
    if (stat && !stat.isDirectory())
      throw new Error(`${folder} is in the way: results go there, and it is not a folder.`);
    if (stat) fs.accessSync(folder, fs.constants.W_OK | fs.constants.X_OK);
  } catch (error) {
    throw fileError('write', folder, error);
  }
}
