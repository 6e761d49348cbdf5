/** What a container's processes really used. A member is absent if its host could not measure it. */
export interface ResourceUsage {
  /** User and system time together. */
  cpuSeconds?: number;
  /** The most CPUs that were busy, averaged over a second or more. Absent for a shorter run. */
  peakVcpus?: number;
  /** In bytes, without the page cache that the kernel can drop. */
  peakRam?: number;
  /** From and to block devices. */
  bytesRead?: number;
  bytesWritten?: number;
}
