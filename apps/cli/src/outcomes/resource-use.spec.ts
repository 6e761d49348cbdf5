import { expect, it } from 'vitest';
import { overRequestOf, useRows } from './resource-use';

const container = {
  exit_code: 0,
  started_at: '2030-01-01T00:00:00Z',
  finished_at: '2030-01-01T00:00:50Z',
  runtime_constraints: { vcpus: 4, ram: 2 ** 34 },
  resource_usage: {
    cpu_seconds: 40,
    peak_vcpus: 1.02,
    peak_ram: 2 ** 30,
    bytes_read: 0,
    bytes_written: 2048,
  },
};

it('sets use beside what was asked for, and says what to ask for', () => {
  expect(useRows(container)).toEqual({
    cpu_used: '40.0 s, 20% of 4 CPUs, at most 1.02 at once',
    peak_ram: '1.0 GiB, 6% of 16.0 GiB',
    disk_io: '0 B read, 2.0 KiB written',
    advice:
      'it used at most 1.0 GiB of 16.0 GiB and 1.02 of 4 CPUs: next time, ask for --memory 1536M --vcpus 1',
  });
});

it('has nothing to show of a container that was not measured', () => {
  expect(Object.values(useRows({ ...container, resource_usage: null }))).toEqual([null, null, null, null]);
});

it('does not bring up an over-request after a short run', () => {
  expect(overRequestOf(container)).toContain('--memory 1536M');
  expect(overRequestOf({ ...container, finished_at: '2030-01-01T00:00:02Z' })).toBeUndefined();
});

it('leaves out a peak of CPUs that rounds to nothing', () => {
  const idle = { ...container, resource_usage: { cpu_seconds: 0.03, peak_vcpus: 0 } };
  expect(useRows(idle).cpu_used).toBe('0.03 s, 0% of 4 CPUs');
});
