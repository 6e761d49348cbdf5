import fs from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { describeFault, type Fault } from '@reprise/batchx';
import { parseDocument } from '@reprise/documents';
import { codeOf } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { counted, printable, printJson, say } from '../terminal/output';

/** A file, or standard input for `-`. */
export async function readDocument(file: string): Promise<unknown> {
  if (file === '-') return parseDocument(await buffer(process.stdin), 'standard input');
  const bytes = await fs.readFile(file).catch((error: unknown) => {
    if (codeOf(error) === 'EISDIR') throw new Error(`${file} is a folder, not a file.`);
    throw codeOf(error) === 'ENOENT' ? new Error(`There is no file ${file}.`) : error;
  });
  return parseDocument(bytes, file);
}

/** Tells of each fault on a line of its own, and makes the command fail. */
export function reportFaults(what: string, faults: Fault[], { json }: CommonOptions): void {
  const errors = faults.map(describeFault);
  if (json) printJson({ errors, faults });
  say(`${what} has ${counted(faults.length, 'fault')}:`);
  for (const error of errors) process.stderr.write(`  ${printable(error)}\n`);
  process.exitCode = 1;
}
