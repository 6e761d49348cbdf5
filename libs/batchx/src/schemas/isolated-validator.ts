import { fork } from 'node:child_process';
import path from 'node:path';
import { unavailable } from '@reprise/domain';
import type { Validator, ValidationTask, ValidationResult } from './task';

const MAX_PROCESSES = 4;
const HEAP_MB = 256;
const IDLE_MS = 60_000;

const idle = new Set<ValidatorProcess>();
const waiting: (() => void)[] = [];
const lastTaskByOwner = new Map<string, Promise<unknown>>();
let busy = 0;

/**
 * A user's schema is untrusted code: a pattern can backtrack for years, and a few references
 * can fill any heap. So validation runs in another process, with limits on time and memory. A thread is not
 * enough, because a thread that runs out of memory can take its whole process with it.
 *
 * @param owner Whose tasks these are. An owner's tasks run one at a time, so that they cannot crowd out others.
 */
export function isolatedValidator(owner: string): Validator {
  return (task) => {
    const result = (lastTaskByOwner.get(owner) ?? Promise.resolve()).then(() => runOnFreeProcess(task));
    const forget = (): void => void (lastTaskByOwner.get(owner) === settled && lastTaskByOwner.delete(owner));
    const settled: Promise<void> = result.then(forget, forget);
    lastTaskByOwner.set(owner, settled);
    return result;
  };
}

async function runOnFreeProcess(task: ValidationTask): Promise<ValidationResult> {
  if (busy < MAX_PROCESSES) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    const [worker = new ValidatorProcess()] = idle;
    return (await worker.run(task)) ?? tooCostly(task);
  } finally {
    const next = waiting.shift();
    if (next) next();
    else busy--;
  }
}

function tooCostly(task: ValidationTask): ValidationResult {
  const fault =
    task.check === 'schema'
      ? { path: task.at, message: 'takes too much time or memory to use' }
      : { path: '$', message: 'takes too much time or memory to check against the schema' };
  return { faults: [fault], message: {}, files: [] };
}

class ValidatorProcess {
  private readonly child = fork(path.join(__dirname, 'validator-process.js'), {
    execArgv: [`--max-old-space-size=${HEAP_MB}`],
    env: {},
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  private pending?: { resolve(result: ValidationResult | null): void; reject(error: Error): void };
  private idleTimer?: NodeJS.Timeout;

  constructor() {
    const fail = (cause: string): void => {
      this.kill();
      this.pending?.reject(unavailable(`the process that checks schemas failed: ${cause}`));
    };
    this.child
      .on('message', ({ result }: { result: ValidationResult | null }) => {
        this.pending?.resolve(result);
        // A process that was interrupted may have been left in any state.
        if (result) this.becomeIdle();
        else this.kill();
      })
      .on('error', (error) => fail(error.message))
      .on('exit', (code, signal) => {
        // V8 ends with one of these signals when its heap is full.
        if (signal === 'SIGABRT' || signal === 'SIGTRAP') this.pending?.resolve(null);
        fail(`it ended with ${signal ?? code}`);
      });
  }

  /** Null if the task ran out of time or memory. */
  run(task: ValidationTask): Promise<ValidationResult | null> {
    idle.delete(this);
    clearTimeout(this.idleTimer);
    this.child.ref();
    return new Promise((resolve, reject) => {
      this.pending = { resolve, reject };
      this.child.send(task);
    });
  }

  private becomeIdle(): void {
    idle.add(this);
    this.child.unref();
    this.child.channel?.unref();
    this.idleTimer = setTimeout(() => this.kill(), IDLE_MS).unref();
  }

  private kill(): void {
    idle.delete(this);
    clearTimeout(this.idleTimer);
    this.child.kill('SIGKILL');
  }
}
