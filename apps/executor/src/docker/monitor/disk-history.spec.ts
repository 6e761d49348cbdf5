import { describe, expect, it } from 'vitest';
import { DiskHistory } from './disk-history';

const MiB = 2 ** 20;

/** The history after readings of so many free MiB, 10 ms apart. */
function after(free, inodes = Infinity) {
  const history = new DiskHistory();
  free.forEach((mebibytes, index) => history.add({ bytes: mebibytes * MiB, inodes, time: index * 10 }));
  return history;
}

describe('a disk', () => {
  it.each([
    ['it is full at the end', [4, 4, 0]],
    ['it was full for a while', [4, 0, 4]],
    ['it was filling fast enough to run out before space was freed', [50, 20, 50]],
  ])('has been full if %s', (_, free) => {
    expect(after(free).exhausted).toBe('bytes');
  });

  it.each([
    ['little is free, and that is enough', [4, 3, 3]],
    ['it filled fast, and then stopped', [50, 20, 20]],
    ['a file that fitted with room to spare was removed', [50, 40, 50]],
    ['space was only freed', [4, 4, 50]],
  ])('has not been full if %s', (_, free) => {
    expect(after(free).exhausted).toBeUndefined();
  });

  it('has been full if it has no inodes', () => {
    expect(after([5000], 0).exhausted).toBe('inodes');
  });

  it('is read more often as it fills', () => {
    expect([100_000, 400, 4].map((free) => after([free]).pauseMs)).toEqual([250, 100, 4]);
  });
});
