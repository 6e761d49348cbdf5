import { once } from 'node:events';
import fs from 'node:fs';

export type StandardStream = typeof process.stdout | typeof process.stderr;

/** Escapes control characters, so that one user's text cannot move the cursor or alter the terminal of another. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

const isFile = new Map<number, boolean>();

/** Returns false if the caller should wait for `drain`. A failure is emitted as the stream's `error` event. */
function write(stream: StandardStream, bytes: Buffer): boolean {
  if (!isFile.has(stream.fd)) isFile.set(stream.fd, fs.fstatSync(stream.fd).isFile());
  if (!isFile.get(stream.fd)) return stream.write(bytes);
  // Node's stream for a file ignores a short write, which is the first sign of a full disk.
  try {
    for (let done = 0; done < bytes.length;) done += fs.writeSync(stream.fd, bytes, done);
    return true;
  } catch (error) {
    stream.emit('error', error);
    return false;
  }
}

/** Writes bytes as they are, and waits if their reader is slow. */
export async function printBytes(stream: StandardStream, bytes: Buffer): Promise<void> {
  if (!write(stream, bytes)) await once(stream, 'drain');
}

/** Prints a command's result on standard output. */
export function print(line: string): void {
  write(process.stdout, Buffer.from(`${line}\n`));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** Prints a status message on standard error, where it does not mix with the result. */
export function say(message: string): void {
  process.stderr.write(`reprise: ${printable(message)}\n`);
}

/** Prints rows in aligned columns. The last column is not padded. */
export function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  for (const row of cells)
    print(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}
