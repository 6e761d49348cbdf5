import { expect, it } from 'vitest';
import { parseCgroup } from './cgroup-files';

const VERSION_1 = {
  'memory.max_usage_in_bytes': '9000\n',
  'memory.stat':
    'cache 1\nrss 1\ntotal_cache 5000\ntotal_rss 1000\ntotal_shmem 200\ntotal_mapped_file 300\ntotal_dirty 40\n',
  'memory.kmem.usage_in_bytes': '100\n',
  'cpuacct.usage': '2000000000\n',
  'cpuacct.stat': 'user 147\nsystem 49\n',
  'blkio.throttle.io_service_bytes_recursive':
    '8:16 Read 1\n8:16 Write 2\n8:16 Sync 3\n8:16 Total 3\n8:0 Read 10\n8:0 Write 20\n8:0 Total 30\nTotal 33\n',
};
const VERSION_2 = {
  'memory.peak': '9000\n',
  'memory.stat': 'anon 1000\nfile 5000\nslab_reclaimable 100\nshmem 200\nfile_mapped 300\nfile_dirty 40\n',
  'cpu.stat': 'usage_usec 2000000\nuser_usec 1500000\nsystem_usec 500000\ncore_sched.force_idle_usec 0\n',
  'io.stat': '8:16 rbytes=1 wbytes=2 rios=1 wios=1 dbytes=7\n8:0 rbytes=10 wbytes=20 rios=1 wios=1\n7:0 \n',
};

it.each([VERSION_1, VERSION_2])('reads the same sample from either version (%#)', (texts) => {
  expect(parseCgroup(7, texts)).toEqual({
    time: 7,
    userSeconds: 1.5,
    systemSeconds: 0.5,
    memory: 1500,
    cache: 4600,
    peakWithCache: 9000,
    dirtyBytes: 40,
    bytesRead: 11,
    bytesWritten: 22,
  });
  expect(parseCgroup(7, texts, (device) => device === '8:0')).toMatchObject({ bytesRead: 10 });
});

it('counts shared memory once when it is also mapped', () => {
  const texts = { 'memory.stat': 'anon 10\nfile 500\nshmem 500\nfile_mapped 500\n' };

  expect(parseCgroup(0, texts)).toMatchObject({ memory: 510, cache: 0 });
});

it('counts a run that was shorter than a clock tick', () => {
  const texts = { 'cpuacct.usage': '4000000\n', 'cpuacct.stat': 'user 0\nsystem 0\n' };

  expect(parseCgroup(0, texts)).toEqual({ time: 0, userSeconds: 0.004, systemSeconds: 0 });
});

it.each(['', 'max\n', '-1\n', '1e999\n', `${'9'.repeat(400)}\n`, '__proto__ 1\nanon x\n'])(
  'leaves out what is not a count (%#)',
  (text) => {
    const texts = { 'memory.stat': text, 'memory.peak': text, 'cpu.stat': text, 'cpuacct.usage': text };

    expect(parseCgroup(0, texts)).toEqual({ time: 0 });
  },
);
