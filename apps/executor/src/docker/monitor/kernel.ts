import { closeSync, constants, existsSync, openSync, readSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { codeOf } from '@reprise/platform';

// What the kernel says about a container. An executor on another kernel than its engine's learns nothing here.

const CGROUPS = '/sys/fs/cgroup';
const MAX_LOG_RECORD = 8192;

/** The files that count a container's processes killed for memory, and its refused forks. */
export interface CgroupFiles {
  memory?: string;
  pids?: string;
}

/** The number after `key` in a file of `key number` lines; undefined if it cannot be read. */
async function counter(file: string | undefined, key: string): Promise<number | undefined> {
  const text = file && (await fs.readFile(file, 'utf8').catch(() => undefined));
  const line = text?.split('\n').find((each) => each.startsWith(`${key} `));
  return line === undefined ? undefined : Number(line.slice(key.length));
}

/** How many processes the kernel has killed for memory since it started, in any container or in none. */
export const hostMemoryKills = (): Promise<number | undefined> => counter('/proc/vmstat', 'oom_kill');

export const hasMemoryKills = async ({ memory }: CgroupFiles): Promise<boolean> =>
  Boolean(await counter(memory, 'oom_kill'));

export const hasRefusedForks = async ({ pids }: CgroupFiles): Promise<boolean> =>
  Boolean(await counter(pids, 'max'));

/** Finds the cgroups, of version 1 or 2, of the container `id`, whose first process is `pid`. */
export async function findCgroupFiles(id: string, pid: number): Promise<CgroupFiles> {
  const listing = await fs.readFile(`/proc/${pid}/cgroup`, 'utf8').catch(() => '');
  const groups = listing
    .split('\n')
    .filter((line) => line.includes(id))
    .map((line) => line.split(':'))
    .map(([, controllers = '', ...group]) => path.join(CGROUPS, controllers, group.join(':')));
  const find = (...names: string[]): string | undefined =>
    groups.flatMap((group) => names.map((name) => path.join(group, name))).find((file) => existsSync(file));
  return { memory: find('memory.events', 'memory.oom_control'), pids: find('pids.events') };
}

/** Whether the kernel's log names the container `id` as the victim of a kill for memory. Reading it takes root. */
export function kernelLogHasMemoryKill(id: string): boolean {
  let descriptor: number;
  try {
    descriptor = openSync('/dev/kmsg', constants.O_RDONLY | constants.O_NONBLOCK);
  } catch {
    return false;
  }
  const victim = new RegExp(`oom-kill:.*task_memcg=[^,]*${id}`);
  const record = Buffer.alloc(MAX_LOG_RECORD);
  try {
    for (;;) {
      try {
        const length = readSync(descriptor, record);
        if (length === 0) return false;
        if (victim.test(record.toString('latin1', 0, length))) return true;
      } catch (error) {
        // EPIPE means that old records were overwritten meanwhile. EAGAIN is the end of the log.
        if (codeOf(error) !== 'EPIPE') return false;
      }
    }
  } finally {
    closeSync(descriptor);
  }
}
