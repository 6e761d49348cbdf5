/** What is free on a file system at one moment. */
export interface FreeSpace {
  bytes: number;
  /** Infinity on a file system that makes inodes as it needs them. */
  inodes: number;
  /** In milliseconds, on any steady clock. */
  time: number;
}

export type Resource = 'bytes' | 'inodes';

const RESOURCES: Resource[] = ['bytes', 'inodes'];
/** A file system refuses writes a little before its count reaches zero. */
const FULL: Record<Resource, number> = { bytes: 2 ** 20, inodes: 2 };
/** How much a fast disk can use up in a millisecond. */
const FASTEST: Record<Resource, number> = { bytes: 4 * 2 ** 20, inodes: 200 };
/** Below this, a job's own error message about space is taken to be about this disk. */
const LOW: Record<Resource, number> = { bytes: 2 ** 30, inodes: 10_000 };
const PAUSE_MS = { least: 4, most: 250 };

/** Judges from a series of readings whether a file system has been full. */
export class DiskHistory {
  /** What the file system ran out of, if it did. */
  exhausted: Resource | undefined;
  /** What the file system has had little of, if anything. */
  scarce: Resource | undefined;
  private last: FreeSpace | undefined;
  private beforeLast: FreeSpace | undefined;

  add(reading: FreeSpace): void {
    for (const resource of RESOURCES) {
      if (reading[resource] < FULL[resource] || this.filledUnseen(resource, reading))
        this.exhausted ??= resource;
      if (reading[resource] < LOW[resource]) this.scarce ??= resource;
    }
    [this.beforeLast, this.last] = [this.last, reading];
  }

  /** How long to wait for the next reading: less than it would take to fill the file system. */
  get pauseMs(): number {
    const untilFull = RESOURCES.map((resource) => (this.last?.[resource] ?? 0) / FASTEST[resource]);
    return Math.max(Math.min(...untilFull, PAUSE_MS.most), PAUSE_MS.least);
  }

  /** Space has been freed, and before that it was going fast enough to run out between the two readings. */
  private filledUnseen(resource: Resource, next: FreeSpace): boolean {
    const { last, beforeLast } = this;
    if (!last || !beforeLast || next[resource] <= last[resource]) return false;
    const speed = (beforeLast[resource] - last[resource]) / (last.time - beforeLast.time);
    return speed * (next.time - last.time) >= last[resource];
  }
}
