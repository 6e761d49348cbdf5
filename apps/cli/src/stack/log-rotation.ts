import fs from 'node:fs';

const MAX_BYTES = 10 * 2 ** 20;
const CHECK_MS = 1000;

/**
 * Moves a log that has outgrown `maxBytes` to `FILE.1`. It is copied and emptied, because a process cannot reopen
 * its standard error. No line is lost: the only writer is this process, which appends and does so synchronously.
 */
export function rotateLog(file: string, maxBytes = MAX_BYTES): void {
  if ((fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0) <= maxBytes) return;
  try {
    fs.copyFileSync(file, `${file}.1`);
  } finally {
    // Also if the disk has no room for the copy.
    fs.truncateSync(file);
  }
}

export function keepLogBounded(file: string): void {
  const check = (): void => {
    try {
      rotateLog(file);
    } catch {
      // The stack goes on, and the next check tries again.
    }
  };
  check();
  setInterval(check, CHECK_MS).unref();
}
