import { expect, it } from 'vitest';
import { previewLines } from './dry-run';

const items = (group, count, action, reasonOf) =>
  Array.from({ length: count }, (_, index) => ({
    local_name: `${group}/${action}${index}`,
    group,
    action,
    reason: reasonOf(index),
  }));

it('counts what would be reused, and gives one line to jobs that have the same reason', () => {
  const lines = previewLines([
    ...items('clean', 9000, 'reuse', (index) => `container ${index}`),
    ...items('clean', 1000, 'run', () => 'its command differs'),
    ...items('report', 1, 'depends', () => 'it mounts clean'),
  ]);

  expect(lines).toEqual([
    'clean: 9000 would be reused, 1000 would run',
    '  clean/run0, clean/run1, clean/run2 and 997 more would run: its command differs',
    'report: 1 may run',
    '  report/depends0 may run: it mounts clean',
    '10001 jobs in all: 9000 would be reused, 1000 would run, 1 may run',
  ]);
});

it('gives ten reasons for a step, first those of jobs that would certainly run', () => {
  const lines = previewLines([
    ...items('fit', 5000, 'depends', (index) => `it mounts clean/${index}`),
    ...items('fit', 1, 'run', () => 'it is new'),
  ]);

  expect(lines).toHaveLength(13);
  expect(lines[1]).toBe('  fit/run0 would run: it is new');
  expect(lines[11]).toBe('  and 4991 more, which --json lists');
});
