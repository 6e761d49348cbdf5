import { describeFault, type Fault } from '@reprise/batchx';
import { parseDocument } from '@reprise/documents';
import { readInput, labelOf } from '../files/read-input';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printable, printJson, say } from '../terminal/output';

/** A file, or standard input for `-`. */
export async function readDocument(file: string): Promise<unknown> {
  return parseDocument(await readInput(file), labelOf(file));
}

/** Prints each fault on its own line, and makes the command fail. */
export function reportFaults(what: string, faults: Fault[], { json }: CommonOptions): void {
  const errors = faults.map(describeFault);
  if (json) printJson({ errors, faults });
  say(`${what} has ${counted(faults.length, 'fault')}:`);
  for (const error of errors) process.stderr.write(`  ${printable(error)}\n`);
  process.exitCode = 1;
}
