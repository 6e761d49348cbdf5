import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { UsageRecord } from './usage-record';

let folder;
beforeEach(() => void (folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-usage-'))));
afterEach(() => fs.rmSync(folder, { recursive: true, force: true }));

it('goes on from what an earlier process measured', async () => {
  const [first, second] = [new UsageRecord(folder, 1), new UsageRecord(folder, 1)];
  first.record({ time: 0, memory: 900, userSeconds: 1 });
  await first.stop();
  await second.restore();
  second.record({ time: 500, memory: 10, userSeconds: 2 });

  const { usage, files } = await second.finish();
  expect(usage).toEqual({ cpuSeconds: 2, peakRam: 900 });
  expect(fs.readFileSync(new Map(files).get('crunchstat.txt').source, 'utf8')).toContain('900 rss');
});

it('drops samples that the scheduler would refuse the report for', async () => {
  const record = new UsageRecord(folder, 1);
  for (const memory of [NaN, -1, Infinity, 7.4]) record.record({ time: 0, memory });

  expect((await record.finish()).usage).toEqual({ peakRam: 7 });
});

it('gives the totals even if no file can be read or written', async () => {
  const record = new UsageRecord(path.join(folder, 'missing'), 1);
  await record.restore();
  record.record({ time: 0, memory: 1 });

  expect(await record.finish()).toEqual({ usage: { peakRam: 1 }, files: [] });
});
