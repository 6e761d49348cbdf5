import fs from 'node:fs';
import path from 'node:path';
import { CGROUP_FILES, parseCgroup, type CgroupTexts, type CgroupVersion } from '../../usage/cgroup-files';
import type { UsageSample } from '../../usage/sample';

// These reads are synchronous. They take microseconds, and the last one has to come before the cgroup is removed.

function readIfThere(file: string): string | undefined {
  try {
    return fs.readFileSync(file, 'latin1');
  } catch {
    return undefined;
  }
}

/** One container's cgroup, by its path in each hierarchy under `root`. */
export class Cgroup {
  private readonly stacked = new Map<string, boolean>();

  constructor(
    private readonly root: string,
    private readonly version: CgroupVersion,
    private readonly group: string,
  ) {}

  get exists(): boolean {
    return fs.existsSync(this.pathOf('memory.stat')) || fs.existsSync(this.pathOf('cpu.stat'));
  }

  /** Undefined once the cgroup has been removed. */
  sample(): UsageSample | undefined {
    const texts: CgroupTexts = {};
    for (const file of CGROUP_FILES[this.version]) texts[file] = readIfThere(this.pathOf(file));
    if (Object.values(texts).every((text) => text === undefined)) return undefined;
    return parseCgroup(Date.now(), texts, (device) => !this.isStacked(device));
  }

  /**
   * Calls `listener` when the first process enters and when the last one leaves. Only version 2 tells that, but
   * most hosts with version 1 also mount version 2 with no controllers. Undefined if there is nothing to watch.
   */
  watchProcesses(listener: () => void): fs.FSWatcher | undefined {
    const file = path.join(this.root, this.version === 1 ? 'unified' : '', this.group, 'cgroup.events');
    try {
      return fs.watch(file, { persistent: false }, listener).on('error', () => undefined);
    } catch {
      return undefined;
    }
  }

  private pathOf(file: string): string {
    const [controller = ''] = this.version === 1 ? file.split('.') : [];
    return path.join(this.root, controller, this.group, file);
  }

  /** What goes through LVM, RAID or encryption is counted again on the devices underneath. */
  private isStacked(device: string): boolean {
    const slaves = `/sys/dev/block/${device}/slaves`;
    if (!this.stacked.has(device))
      this.stacked.set(device, fs.existsSync(slaves) && fs.readdirSync(slaves).length > 0);
    return this.stacked.get(device) === true;
  }
}
