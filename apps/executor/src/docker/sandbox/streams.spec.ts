import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { LogNotices } from '@reprise/client';
import { JobLog } from '../../logs/job-log';
import { surelyWholeBytes } from './engine-log';
import { replayInto } from './streams';

/** Replays this many megabytes of standard output, which the engine recorded in `year`. */
async function replay(megabytes, year) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'log-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const log = await JobLog.open(folder, 2 ** 28);
  const body = Buffer.from(`${year}-01-02T03:04:05.123456789Z ${'x'.repeat(1e6)}`);
  const header = Buffer.from([1, 0, 0, 0, 0, 0, 0, 0]);
  header.writeUInt32BE(body.length, 4);
  let interference;
  const frames = Array(megabytes).fill(Buffer.concat([header, body]));
  await replayInto(
    log,
    frames,
    { add: (sentence) => (interference = sentence) },
    surelyWholeBytes({ isPodman: false }),
  );
  await log.stop();
  const marked = fs.readFileSync(path.join(folder, 'stdout.txt'), 'latin1').endsWith(`Z ${LogNotices.gap}`);
  return { marked, interference };
}

it('marks a log that the engine may have shortened before the executor took the container over', async () => {
  expect(await replay(32, 2001)).toEqual({
    marked: true,
    interference: expect.stringContaining('restarted'),
  });
});

it('trusts a small copy, and any amount that is printed after the takeover', async () => {
  expect(await replay(2, 2001)).toEqual({ marked: false });
  expect(await replay(32, 2999)).toEqual({ marked: false });
});

it('reads times in any zone, wherever the chunks are cut', async () => {
  const body = Buffer.from('2030-01-02T00:04:05.123456789+02:00 two words\n');
  const bytes = Buffer.concat([Buffer.from([1, 0, 0, 0, 0, 0, 0, body.length]), body]);
  const written = [];
  const log = { write: (_file, text, time) => written.push({ text, time }) };
  await replayInto(
    log,
    Array.from(bytes, (byte) => Buffer.from([byte])),
    {},
    Infinity,
  );

  expect(written.map(({ text }) => text).join('')).toBe('two words\n');
  expect(new Set(written.map(({ time }) => time))).toEqual(new Set(['2030-01-01T22:04:05.123456789Z']));
});
