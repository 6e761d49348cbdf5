import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI, memoryOf } from './bench-stack';
import { timeOf } from './measure';

/** Runs the CLI. Returns its time, its output, and the peak memory of the CLI and of the stack. */
export async function measureCli(stack, ...args) {
  const child = spawn(process.execPath, [CLI, ...args, '--data-dir', stack.dataDir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const seen = { cliMemory: 0, stackMemory: 0, stdout: '' };
  child.stdout.on('data', (text) => (seen.stdout += text));
  const sampler = setInterval(() => {
    seen.cliMemory = Math.max(seen.cliMemory, memoryOf(child.pid, 'VmHWM'));
    seen.stackMemory = Math.max(seen.stackMemory, memoryOf(stack.process.pid));
  }, 20);
  const time = await timeOf(() => once(child, 'close')).finally(() => clearInterval(sampler));
  if (child.exitCode !== 0) throw new Error(`reprise ${args[0]} exited with ${child.exitCode}`);
  return { ...seen, time };
}
