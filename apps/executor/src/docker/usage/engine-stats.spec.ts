import { expect, it } from 'vitest';
import { sampleOfStats } from './engine-stats';

const cpu_stats = { cpu_usage: { total_usage: 2e9, usage_in_usermode: 3, usage_in_kernelmode: 1 } };

it("reads Docker's statistics on cgroup v2", () => {
  const memory_stats = { usage: 100, stats: { anon: 30, file: 60 } };
  const blkio_stats = {
    io_service_bytes_recursive: [
      { op: 'read', value: 5 },
      { op: 'write', value: 6 },
    ],
  };

  expect(sampleOfStats(1, { cpu_stats, memory_stats, blkio_stats })).toEqual({
    time: 1,
    userSeconds: 1.5,
    systemSeconds: 0.5,
    memory: 30,
    cache: 60,
    bytesRead: 5,
    bytesWritten: 6,
  });
});

it("finds shared memory in Docker's statistics on cgroup v1", () => {
  const stats = { total_rss: 10, total_cache: 90, total_active_file: 30, total_inactive_file: 40 };

  expect(sampleOfStats(1, { cpu_stats, memory_stats: { usage: 100, stats } })).toMatchObject({ memory: 30 });
});

it('takes the one amount of memory from an engine that gives no counters', () => {
  expect(sampleOfStats(1, { cpu_stats, memory_stats: { usage: 100, max_usage: 2 ** 40 } })).toMatchObject({
    memory: 100,
  });
});

it('has no sample of a container that has stopped', () => {
  expect(
    sampleOfStats(1, { cpu_stats: { cpu_usage: { total_usage: 0 } }, memory_stats: {} }),
  ).toBeUndefined();
});
