/** A container's counters at one moment. A runtime leaves out those that it cannot read. Amounts of memory are in bytes. */
export interface UsageSample {
  /** In milliseconds since the epoch. */
  time: number;
  /** CPU time since the container started. A source that has only the sum gives it as `userSeconds`. */
  userSeconds?: number;
  systemSeconds?: number;
  /** The memory that the job needs now: its processes' own, shared memory, tmpfs and mapped files. */
  memory?: number;
  /** The pages and inodes that the kernel caches for the job now, and could drop. */
  cache?: number;
  /** The kernel's record of the highest `memory` plus `cache` so far. */
  peakWithCache?: number;
  /** From and to block devices, since the container started. */
  bytesRead?: number;
  bytesWritten?: number;
  /** What the job has written to files, and the kernel has not yet sent to a device. */
  dirtyBytes?: number;
}

export interface UsageRecorder {
  /**
   * Takes samples in the order of their times, as often as they come, until `Sandbox.exit` or `Sandbox.kill`
   * resolves. Never throws.
   */
  record(sample: UsageSample): void;
}
