import { execFile } from 'node:child_process';
import fs from 'node:fs/promises';
import { promisify } from 'node:util';
import { sleep } from '../concurrency/waiting';
import { randomText } from '../identity/random';
import { codeOf, ifMissing } from '../errors/errors';
import type { Running } from './service';

/** A process's id and start time, which tell it from a later process with the same id. Undefined if it has ended. */
export async function processIdentity(pid: number): Promise<string | undefined> {
  if (process.platform === 'linux') {
    const stat = await fs.readFile(`/proc/${pid}/stat`, 'utf8').catch(() => undefined);
    const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
    // A zombie with one thread has ended. A zombie with more threads still holds its files and ports.
    if (!fields || (fields[0] === 'Z' && fields[17] === '1')) return undefined;
    return `${pid} ${fields[19]} ${(await fs.readFile('/proc/sys/kernel/random/boot_id', 'utf8')).trim()}`;
  }
  const listed = await promisify(execFile)('ps', ['-o', 'lstart=', '-p', String(pid)], {
    env: { ...process.env, LC_ALL: 'C' },
  }).catch(() => undefined);
  return listed?.stdout.trim() ? `${pid} ${listed.stdout.trim()}` : undefined;
}

/** The id of the process whose `processIdentity` is in `file`, if that process is still running. */
export async function recordedProcess(file: string): Promise<number | undefined> {
  const identity = await fs.readFile(file, 'utf8').catch(ifMissing);
  const pid = parseInt(identity ?? '', 10);
  return pid > 0 && (await processIdentity(pid)) === identity ? pid : undefined;
}

/** Ends the process whose `processIdentity` is in `file`: with SIGTERM, and after `graceMs` with SIGKILL. */
export async function endRecordedProcess(file: string, graceMs = 30_000): Promise<void> {
  const deadline = Date.now() + graceMs;
  for (let asked = false, pid; (pid = await recordedProcess(file)) !== undefined; asked = true) {
    try {
      if (!asked || Date.now() > deadline) process.kill(pid, asked ? 'SIGKILL' : 'SIGTERM');
    } catch (error) {
      if (codeOf(error) !== 'ESRCH') throw error;
    }
    await sleep(25);
  }
  await fs.rm(file, { force: true });
}

/** A lock file that one running process holds. If the holder is killed, another process can take the lock. */
export class ProcessLock implements Running {
  private constructor(private readonly file: string) {}

  /** Throws `whenHeld`, with the holder's id, if the lock is still held after `waitMs`. */
  static async take(file: string, whenHeld: string, waitMs = 0): Promise<ProcessLock> {
    const draft = `${file}.${randomText(8)}`;
    const deadline = Date.now() + waitMs;
    await fs.writeFile(draft, (await processIdentity(process.pid)) ?? '');
    try {
      for (;;) {
        try {
          await fs.link(draft, file);
          return new ProcessLock(file);
        } catch (error) {
          if (codeOf(error) !== 'EEXIST') throw error;
        }
        const seen = await fs.stat(file).catch(ifMissing);
        const holder = await recordedProcess(file);
        if (holder !== undefined && Date.now() >= deadline)
          throw new Error(`${whenHeld} (process ${holder}).`);
        if (holder !== undefined) await sleep(100);
        else if (seen && (await fs.stat(file).catch(ifMissing))?.ctimeMs === seen.ctimeMs)
          await fs.rm(file, { force: true });
      }
    } finally {
      await fs.rm(draft, { force: true });
    }
  }

  stop(): Promise<void> {
    return fs.rm(this.file, { force: true });
  }
}
