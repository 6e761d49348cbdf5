import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { rotateLog } from './log-rotation';

it('a log that is held open keeps its latest lines, in two files of bounded size', () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-log-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const file = path.join(folder, 'stack.log');
  const log = fs.openSync(file, 'a', 0o600);
  for (let line = 10; line < 32; line++) {
    fs.writeSync(log, `${line}\n`);
    rotateLog(file, 10);
  }
  fs.closeSync(log);

  expect(fs.readdirSync(folder)).toEqual(['stack.log', 'stack.log.1']);
  expect(fs.readFileSync(`${file}.1`, 'utf8')).toBe('26\n27\n28\n29\n');
  expect(fs.readFileSync(file, 'utf8')).toBe('30\n31\n');
  expect(fs.statSync(`${file}.1`).mode & 0o777).toBe(0o600);
});
