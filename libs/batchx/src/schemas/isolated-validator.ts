import { fork } from 'node:child_process';
import path from 'node:path';
import { unavailable } from '@reprise/domain';
import type { Validator, ValidationTask, ValidationResult } from './task';

const MAX_PROCESSES = 4;
const HEAP_MB = 256;
const IDLE_MS = 60_000;

const idle = new Set<ValidatorProcess>();
const waiting: (() => void)[] = [];
const lastOfParty = new Map<string, Promise<unknown>>();
let busy = 0;

/**
 * A schema is a program that a stranger wrote: a pattern can backtrack for years, and a few references
 * can fill any heap. So it runs in another process, with limits on time and memory. A thread would not
 * do, because one that runs out of memory can take its whole process with it.
 *
 * @param party Whose work it is. Each party has one task under way at most, and so cannot crowd out others.
 */
export function isolatedValidator(party: string): Validator {
  return (task) => {
    const result = (lastOfParty.get(party) ?? Promise.resolve()).then(() => inTurn(task));
    const forget = (): void => void (lastOfParty.get(party) === settled && lastOfParty.delete(party));
    const settled: Promise<void> = result.then(forget, forget);
    lastOfParty.set(party, settled);
    return result;
  };
}

async function inTurn(task: ValidationTask): Promise<ValidationResult> {
  if (busy < MAX_PROCESSES) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    const [worker = new ValidatorProcess()] = idle;
    return (await worker.perform(task)) ?? tooCostly(task);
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
  private retirement?: NodeJS.Timeout;

  constructor() {
    const lost = (cause: string): void => {
      this.retire();
      this.pending?.reject(unavailable(`the process that checks schemas failed: ${cause}`));
    };
    this.child
      .on('message', ({ result }: { result: ValidationResult | null }) => {
        this.pending?.resolve(result);
        // One that was interrupted may have been left in any state.
        if (result) this.rest();
        else this.retire();
      })
      .on('error', (error) => lost(error.message))
      .on('exit', (code, signal) => {
        // These are how V8 ends when its heap is full.
        if (signal === 'SIGABRT' || signal === 'SIGTRAP') this.pending?.resolve(null);
        lost(`it ended with ${signal ?? code}`);
      });
  }

  /** Null if the task passed a limit. */
  perform(task: ValidationTask): Promise<ValidationResult | null> {
    idle.delete(this);
    clearTimeout(this.retirement);
    this.child.ref();
    return new Promise((resolve, reject) => {
      this.pending = { resolve, reject };
      this.child.send(task);
    });
  }

  private rest(): void {
    idle.add(this);
    this.child.unref();
    this.child.channel?.unref();
    this.retirement = setTimeout(() => this.retire(), IDLE_MS).unref();
  }

  private retire(): void {
    idle.delete(this);
    clearTimeout(this.retirement);
    this.child.kill('SIGKILL');
  }
}
