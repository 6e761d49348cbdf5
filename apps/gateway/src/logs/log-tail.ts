import { lossIn } from '@reprise/client';

const NEWLINE = 0x0a;
const FIRST_READ_BYTES = 16 * 2 ** 10;
const MAX_READ_BYTES = 4 * 2 ** 20;
const MAX_TEXT_BYTES = 16 * 2 ** 10;

/** A log file. Each of its lines starts with a time and a space. */
export interface LogBytes {
  size: number;
  read(offset: number, end: number): Promise<Buffer>;
}

/** Where the last line of `bytes` starts. That line need not have its newline yet. */
const startOfLastLine = (bytes: Buffer): number => bytes.subarray(0, -1).lastIndexOf(NEWLINE) + 1;

/**
 * The offset of the last `count` lines that the process wrote. An executor's notice of lost output may follow them.
 * The file is read backwards, so the cost follows the length of those lines.
 */
export async function startOfLastLines(log: LogBytes, count: number): Promise<number> {
  let [end, length, wanted] = [log.size, FIRST_READ_BYTES, count];
  while (end > 0) {
    const offset = Math.max(end - length, 0);
    const bytes = await log.read(offset, end);
    let before = bytes.length;
    if (end === log.size) {
      if (lossIn(bytes.subarray(startOfLastLine(bytes)), log.size)) wanted++;
      // Reading cannot start inside a line, so an unfinished line is kept even when none is wanted.
      if (wanted === 0 && bytes.at(-1) === NEWLINE) return log.size;
      before--;
    }
    while (before > 0 && (before = bytes.lastIndexOf(NEWLINE, before - 1)) >= 0)
      if (--wanted <= 0) return offset + before + 1;
    [end, length] = [offset, Math.min(length * 4, MAX_READ_BYTES)];
  }
  return 0;
}

/** The text of the last `count` lines, as far as they lie in the last `MAX_TEXT_BYTES`. */
export async function lastLines(log: LogBytes, count: number): Promise<string[]> {
  if (count === 0 || log.size === 0) return [];
  const offset = Math.max(log.size - MAX_TEXT_BYTES, 0);
  const lines = (await log.read(offset, log.size)).toString().replace(/\n$/, '').split('\n');
  // The first line may have lost its start. It is kept only if it is all that there is.
  if (offset > 0 && lines.length === 1) return [`…${lines[0]}`];
  return lines
    .slice(offset > 0 ? 1 : 0)
    .slice(-count)
    .map((line) => line.slice(line.indexOf(' ') + 1));
}
