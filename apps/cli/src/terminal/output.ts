import { once } from 'node:events';
import fs from 'node:fs';

export type StandardStream = typeof process.stdout | typeof process.stderr;

/** Users' text must not move the cursor, or change the terminal, of whoever lists it. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

const isFile = new Map<number, boolean>();

/** Returns false if the stream wants no more until it has drained. A failure is the stream's `error` event. */
function write(stream: StandardStream, bytes: Buffer): boolean {
  if (!isFile.has(stream.fd)) isFile.set(stream.fd, fs.fstatSync(stream.fd).isFile());
  if (!isFile.get(stream.fd)) return stream.write(bytes);
  // Node's own stream for a file ignores a short write, which is how a disk that fills first shows.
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

/** The result of a command, on standard output. */
export function print(line: string): void {
  write(process.stdout, Buffer.from(`${line}\n`));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** News about a command, on standard error, where it does not mix with the result. */
export function say(message: string): void {
  process.stderr.write(`reprise: ${printable(message)}\n`);
}

/** Aligns columns. The last is left ragged. */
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

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  return seconds < 3600 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const formatTime = (time: string): string => `${time.slice(0, 19).replace('T', ' ')}Z`;

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A command as a shell would need it. */
export const formatCommand = (command: string[]): string =>
  command
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`))
    .join(' ');

export const shortened = (text: string, width: number): string =>
  text.length > width ? `${text.slice(0, width - 1)}…` : text;
