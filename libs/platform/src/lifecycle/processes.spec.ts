import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { endProcess, processIdentity, ProcessLock } from './processes';

async function startProcess(script = '') {
  const child = spawn('sh', ['-c', `${script}\necho; exec sleep 600`]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return { pid: child.pid, identity: await processIdentity(child.pid) };
}

it('a process is killed only if it outlasts SIGTERM', async () => {
  expect(await endProcess((await startProcess()).identity, 600_000)).toBe('ended');
  expect(await endProcess((await startProcess('trap "" TERM')).identity, 0)).toBe('killed');
});

it('a process that only has the same id is left alone', async () => {
  const { pid, identity } = await startProcess();
  await endProcess(`${pid} 1 earlier`, 0);

  expect(await processIdentity(pid)).toBe(identity);
});

it('of many who find an abandoned lock, one takes it', async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-lock-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const file = path.join(folder, 'lock');
  fs.writeFileSync(file, `${process.pid} 1 earlier`);

  const attempts = await Promise.allSettled(Array.from({ length: 8 }, () => ProcessLock.take(file, 'Held')));

  expect(attempts.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
  expect(fs.readdirSync(folder)).toEqual(['lock']);
});
