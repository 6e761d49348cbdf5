import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { codeOf } from '@reprise/platform';

/** The name that error messages use for a file argument. */
export const labelOf = (file: string): string => (file === '-' ? 'standard input' : file);

/** The whole of a file, or of standard input for `-`. */
export async function readInput(file: string): Promise<Buffer> {
  try {
    return await buffer(file === '-' ? process.stdin : fs.createReadStream(file));
  } catch (error) {
    if (codeOf(error) === 'EISDIR') throw new Error(`${file} is a folder, not a file.`);
    throw codeOf(error) === 'ENOENT' ? new Error(`There is no file ${file}.`) : error;
  }
}
