import fs from 'node:fs/promises';
import os from 'node:os';
import type { EngineFacts } from './engine';
import { failed, ok, skipped, warning, type Finding } from './finding';

const ROOT = '/sys/fs/cgroup';
const KERNEL_ADVICE =
  'Turn the controller on in the kernel\'s command line, as with "cgroup_enable=memory", and reboot.';
const ROOTLESS_ADVICE =
  'A rootless engine needs cgroup v2 and systemd. Add "Delegate=cpu cpuset io memory pids" to the [Service] section of user@.service, with "sudo systemctl edit user@.service", and log in again.';

/** The cgroups that this process can see. */
export interface HostCgroups {
  version: 1 | 2;
  controllers: string[];
  /** False in a container with a cgroup namespace, which hides other containers' cgroups. */
  isWhole: boolean;
  kernel: string;
}

/** Undefined if none are mounted, as on macOS. */
export async function readHostCgroups(): Promise<HostCgroups | undefined> {
  const names = await fs.readdir(ROOT).catch((): string[] => []);
  if (names.length === 0) return undefined;
  const kernel = os.release();
  // Only the true root has `release_agent` in version 1, and only the true root lacks `cgroup.type` in version 2.
  if (names.includes('cgroup.controllers')) {
    const controllers = (await fs.readFile(`${ROOT}/cgroup.controllers`, 'utf8')).trim().split(' ');
    return { version: 2, controllers, isWhole: !names.includes('cgroup.type'), kernel };
  }
  const files = await fs.readdir(`${ROOT}/memory`).catch((): string[] => []);
  return { version: 1, controllers: names, isWhole: files.includes('release_agent'), kernel };
}

/** Whether jobs' limits can be enforced, and their use measured. With no engine to ask, this host's kernel tells. */
export function checkCgroups(engine: EngineFacts | undefined, host: HostCgroups | undefined): Finding {
  if (engine) return checkWithEngine(engine, host);
  if (!host) return skipped('There is no engine to ask.');
  const missing = ['cpu', 'memory'].filter((name) => !host.controllers.includes(name));
  return missing.length > 0
    ? failed(`This host's cgroup v${host.version} has no ${missing.join(' or ')} controller.`, KERNEL_ADVICE)
    : ok(`This host has cgroup v${host.version}, with the cpu and memory controllers.`);
}

function checkWithEngine(engine: EngineFacts, host: HostCgroups | undefined): Finding {
  const layout = `cgroup v${engine.CgroupVersion ?? 1} with the ${engine.CgroupDriver ?? 'cgroupfs'} driver`;
  const isRootless = engine.SecurityOptions?.some((option) => option.includes('rootless'));
  const advice = isRootless ? ROOTLESS_ADVICE : KERNEL_ADVICE;
  const missing = [!engine.MemoryLimit && 'memory', !engine.CpuCfsQuota && 'CPUs'].filter(Boolean);
  if (missing.length > 0)
    return failed(`The engine cannot limit ${missing.join(' or ')} on ${layout}.`, advice);
  if (!engine.PidsLimit) return warning(`The engine cannot limit a job's processes on ${layout}.`, advice);
  if (!engine.SwapLimit)
    return warning(
      `The engine cannot limit swap on ${layout}, so a job can swap past its memory.`,
      'Add "swapaccount=1" to the kernel\'s command line, or turn swap off.',
    );
  const isReadable = host?.isWhole && host.kernel === engine.KernelVersion;
  const source = isReadable
    ? 'read from the cgroups'
    : "taken from the engine's statistics, which miss short jobs";
  return ok(`Limits are enforced on ${layout}. Use is ${source}.`);
}
