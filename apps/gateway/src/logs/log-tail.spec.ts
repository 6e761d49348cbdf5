import { describe, expect, it } from 'vitest';
import { LogNotices } from '@reprise/client';
import { lastLines, startOfLastLines } from './log-tail';

function logOf(text) {
  const bytes = Buffer.from(text);
  const log = { size: bytes.length, bytesRead: 0 };
  log.read = async (offset, end) => ((log.bytesRead += end - offset), bytes.subarray(offset, end));
  return log;
}

const tail = async (text, count) => text.slice(await startOfLastLines(logOf(text), count));

describe('the start of the last lines', () => {
  it.each([
    ['an empty file', '', 3, ''],
    ['some lines', 'T a\nT b\nT c\n', 2, 'T b\nT c\n'],
    ['more lines than there are', 'T a\nT b\n', 5, 'T a\nT b\n'],
    ['no lines', 'T a\nT b\n', 0, ''],
    ['an unfinished line counts', 'T a\nT b\nT c', 2, 'T b\nT c'],
    ['an unfinished line is not split', 'T a\nT b', 0, 'T b'],
    ['a notice does not count', `T a\nT b\nT ${LogNotices.gap}`, 1, `T b\nT ${LogNotices.gap}`],
    ['a notice is always kept', `T a\nT ${LogNotices.gap}`, 0, `T ${LogNotices.gap}`],
  ])('%s', async (_, text, count, expected) => expect(await tail(text, count)).toBe(expected));

  it('is right wherever a read begins', async () => {
    for (let length = 16_376; length < 16_388; length++) {
      const lines = ['T a\n', 'T b\n', `T ${'c'.repeat(length)}\n`];
      for (const count of [1, 2, 3])
        expect(await tail(lines.join(''), count)).toBe(lines.slice(-count).join(''));
    }
  });

  it('is found without reading the rest of a large file', async () => {
    const log = logOf('T line\n'.repeat(1_000_000));
    expect(await startOfLastLines(log, 5000)).toBe(7 * 995_000);
    expect(log.bytesRead).toBeLessThan(100_000);
  });
});

describe('the text of the last lines', () => {
  it('has no times', async () => {
    expect(await lastLines(logOf('T a\nT b c\nT \nT d'), 3)).toEqual(['b c', '', 'd']);
  });

  it('leaves out a line that starts too far back', async () => {
    expect(await lastLines(logOf(`T ${'a'.repeat(20_000)}\nT b\n`), 2)).toEqual(['b']);
  });

  it('has the end of one very long line', async () => {
    expect(await lastLines(logOf(`T ${'a'.repeat(20_000)}z\n`), 2)).toEqual([`…${'a'.repeat(16_382)}z`]);
  });
});
