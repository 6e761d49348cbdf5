import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '@reprise/platform';
import { withCleanup } from '../terminal/interruption';
import { labelOf } from './read-input';

export const isStandardInput = (source: string): boolean =>
  ['-', '/dev/stdin', '/dev/fd/0', '/proc/self/fd/0'].includes(source);

/** Whether a source has no size and can be read only once: standard input, a FIFO, or the shell's `<(COMMAND)`. */
export const isStream = (source: string): boolean =>
  isStandardInput(source) || source === os.devNull || (fs.existsSync(source) && fs.statSync(source).isFIFO());

/** Whether standard input is a pipe or a file, and not a terminal or /dev/null. */
export function hasPipedInput(): boolean {
  const stat = fs.fstatSync(0);
  return stat.isFIFO() || stat.isSocket() || (stat.isFile() && stat.size > 0);
}

/** Copies a stream into a temporary file for `use`. The file's name is fixed, so equal bytes get equal hashes. */
export async function withCopyOf<T>(source: string, use: (file: string) => Promise<T>): Promise<T> {
  // Node would give an empty stream for a folder.
  if (isStandardInput(source) && fs.fstatSync(0).isDirectory())
    throw new Error('Standard input is a folder, not a file.');
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-stream-'));
  const copy = path.join(folder, 'stdin');
  const remove = (): Promise<void> => fs.promises.rm(folder, { recursive: true, force: true });
  const work = async (): Promise<T> => {
    await pipeline(
      isStandardInput(source) ? process.stdin : readerOf(source),
      fs.createWriteStream(copy),
    ).catch((error: unknown) => {
      throw new Error(`Cannot copy ${labelOf(source)} to ${os.tmpdir()}: ${messageOf(error)}`);
    });
    return use(copy);
  };
  return withCleanup(work, remove).finally(remove);
}

/** A FIFO is read as a socket: a thread that waits in `read` would keep the process from exiting at Ctrl-C. */
export function readerOf(source: string): NodeJS.ReadableStream {
  if (source === os.devNull) return fs.createReadStream(source);
  const fd = fs.openSync(source, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  return new net.Socket({ fd, readable: true, writable: false });
}
