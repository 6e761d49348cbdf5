import { describe, expect, it } from 'vitest';
import { formatCrunchstat } from './crunchstat';
import { addSample, emptyHistory, MAX_POINTS, totalsOf } from './usage-history';

const MIB = 2 ** 20;

function historyOf(samples) {
  const history = emptyHistory();
  samples.forEach((sample, index) => addSample(history, { time: index * 100, ...sample }));
  return history;
}
const totals = (...samples) => totalsOf(historyOf(samples));
const held = (memory, cache, peak) => ({
  memory: memory * MIB,
  cache: cache * MIB,
  peakWithCache: peak * MIB,
});

it('has no totals if nothing was measured', () => {
  expect([totals(), totals({})]).toEqual([undefined, undefined]);
});

it('keeps the counters of a cgroup that was half removed at the last sample', () => {
  expect(totals({ userSeconds: 1, systemSeconds: 0.5, bytesRead: 3, memory: 9 }, { bytesRead: 0 })).toEqual({
    cpuSeconds: 1.5,
    bytesRead: 3,
    peakRam: 9,
  });
});

describe('the peak of memory', () => {
  it.each([
    ['includes what came and went between samples', [held(5, 10, 15), held(5, 10, 210)], 200],
    ['is known from one sample after the exit', [held(0, 2, 52)], 50],
    ['leaves out page cache that fills the limit', [held(5, 100, 105), held(5, 995, 1000)], 5],
    ['leaves out a file that grew and was removed', [held(5, 400, 405), held(5, 0, 505), held(5, 0, 505)], 5],
    ['is the highest sample where the kernel keeps none', [{ memory: 7 * MIB }, { memory: MIB }], 7],
  ])('%s', (_, samples, mebibytes) => {
    expect(totals(...samples).peakRam).toBe(mebibytes * MIB);
  });
});

it('counts writes that no device has been charged for', () => {
  const dirty = (dirtyBytes, bytesWritten = 0) => ({ dirtyBytes, bytesWritten });

  expect(totals(dirty(30, 100)).bytesWritten).toBe(130);
  expect(totals(dirty(30), dirty(0, 30)).bytesWritten).toBe(30);
  expect(totals(dirty(30), dirty(0), dirty(20)).bytesWritten).toBe(50);
});

it('takes the peak of CPUs over whole seconds', () => {
  const burst = { time: 100, userSeconds: 0.8 };

  expect(totals({ userSeconds: 0 }, burst).peakVcpus).toBeUndefined();
  expect(
    totals({ userSeconds: 0 }, burst, { time: 1000, userSeconds: 2 }, { time: 2000, userSeconds: 2.5 })
      .peakVcpus,
  ).toBe(2);
});

it('keeps hours of samples in a bounded series, with its ends and its peak', () => {
  const samples = Array.from({ length: 10_000 }, (_, second) => ({
    time: second * 1000,
    userSeconds: second,
    memory: second === 1234 ? 99 : 1,
  }));
  const history = historyOf(samples);

  expect(history.points.length).toBeGreaterThanOrEqual(MAX_POINTS / 2);
  expect(history.points.length).toBeLessThanOrEqual(MAX_POINTS);
  expect([history.points[0].time, history.points.at(-1).time]).toEqual([0, 9_999_000]);
  expect(totalsOf(history)).toEqual({ cpuSeconds: 9999, peakVcpus: 1, peakRam: 99 });
});

it('is written as crunchstat.txt, with no rate over a very short interval', () => {
  const { points } = historyOf([
    { time: 0, userSeconds: 0.5, systemSeconds: 0, memory: 10, cache: 1, bytesRead: 1, bytesWritten: 2 },
    { time: 2000, userSeconds: 2, systemSeconds: 1, memory: 20, cache: 2, bytesRead: 4, bytesWritten: 8 },
    { time: 2010, userSeconds: 2.5, systemSeconds: 1 },
  ]);

  expect(formatCrunchstat(points, 2).split('\n')).toEqual([
    '1970-01-01T00:00:00.000000000Z mem 1 cache 10 rss',
    '1970-01-01T00:00:00.000000000Z cpu 0.5000 user 0.0000 sys 2.00 cpus',
    '1970-01-01T00:00:00.000000000Z blkio:all 2 write 1 read',
    '1970-01-01T00:00:02.000000000Z mem 2 cache 20 rss',
    '1970-01-01T00:00:02.000000000Z cpu 2.0000 user 1.0000 sys 2.00 cpus -- interval 2.0000 seconds 1.5000 user 1.0000 sys',
    '1970-01-01T00:00:02.000000000Z blkio:all 8 write 4 read -- interval 2.0000 seconds 6 write 3 read',
    '1970-01-01T00:00:02.010000000Z cpu 2.5000 user 1.0000 sys 2.00 cpus',
    '1970-01-01T00:00:02.010000000Z blkio:all 8 write 4 read',
    '',
  ]);
});
