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

/** The id of the process that has this `processIdentity`, if that process is still running. */
async function runningProcess(identity: string | undefined): Promise<number | undefined> {
  const pid = parseInt(identity ?? '', 10);
  return pid > 0 && (await processIdentity(pid)) === identity ? pid : undefined;
}

/** The id of the process whose `processIdentity` is in `file`, if that process is still running. */
export async function recordedProcess(file: string): Promise<number | undefined> {
  return runningProcess(await fs.readFile(file, 'utf8').catch(ifMissing));
}

/** Ends the process that has this `processIdentity`: with SIGTERM, and after `graceMs` with SIGKILL. */
export async function endProcess(identity: string | undefined, graceMs: number): Promise<'ended' | 'killed'> {
  const deadline = Date.now() + graceMs;
  let killed = false;
  for (let asked = false, pid; (pid = await runningProcess(identity)) !== undefined; asked = true) {
    killed = asked && Date.now() > deadline;
    try {
      if (!asked || killed) process.kill(pid, killed ? 'SIGKILL' : 'SIGTERM');
    } catch (error) {
      if (codeOf(error) !== 'ESRCH') throw error;
    }
    await sleep(25);
  }
  return killed ? 'killed' : 'ended';
}

/** Ends the process whose `processIdentity` is in `file`, and removes the file. */
export async function endRecordedProcess(file: string, graceMs = 30_000): Promise<void> {
  await endProcess(await fs.readFile(file, 'utf8').catch(ifMissing), graceMs);
  await fs.rm(file, { force: true });
}

export class LockHeldError extends Error {}

const TAKEOVER_WAIT_MS = 10_000;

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
        const holder = await recordedProcess(file);
        if (holder !== undefined && Date.now() >= deadline)
          throw new LockHeldError(`${whenHeld} (process ${holder}).`);
        if (holder !== undefined) await sleep(100);
        else await ProcessLock.removeIfAbandoned(file, whenHeld);
      }
    } finally {
      await fs.rm(draft, { force: true });
    }
  }

  /** One process at a time, or a second could remove the lock that the first has just taken. */
  private static async removeIfAbandoned(file: string, whenHeld: string): Promise<void> {
    const turn = await ProcessLock.take(`${file}.takeover`, whenHeld, TAKEOVER_WAIT_MS);
    try {
      const read = (): Promise<string | undefined> => fs.readFile(file, 'utf8').catch(ifMissing);
      const holder = await read();
      if (holder === undefined || (await runningProcess(holder))) return;
      // The holder may have released the lock just before it ended, and another process may have it.
      if ((await read()) === holder) await fs.rm(file, { force: true });
    } finally {
      await turn.stop();
    }
  }

  stop(): Promise<void> {
    return fs.rm(this.file, { force: true });
  }
}
