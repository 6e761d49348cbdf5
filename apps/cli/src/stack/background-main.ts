// The process that `reprise up --detach` starts. Its standard output and error are the log file.
import { LockHeldError, messageOf } from '@reprise/platform';
import { logFile } from './data-dir';
import { keepLogBounded } from './log-rotation';
import { runStack, type ReadyStack, type StackOptions } from './run-stack';

export type StackMessage =
  | { type: 'progress' | 'failed'; text: string }
  | { type: 'ready'; stack: ReadyStack }
  /** Another process has the data directory. */
  | { type: 'taken' };

/** Errors are ignored, because the command that started this process may have gone. */
const tellStarter = (message: StackMessage): Promise<void> =>
  new Promise((resolve) => (process.send ? process.send(message, () => resolve()) : resolve()));

/** In the form of the services' own lines. */
function log(level: 'info' | 'error', msg: string): void {
  process.stderr.write(`${JSON.stringify({ level, time: new Date(), pid: process.pid, msg })}\n`);
}

async function main(options: StackOptions): Promise<number> {
  // A log that cannot be written, as on a full disk, is no reason to stop the stack.
  process.stderr.on('error', () => undefined);
  let locked = false;
  try {
    await runStack(options, {
      locked() {
        locked = true;
        keepLogBounded(logFile(options.dataDir));
      },
      say(text) {
        log('info', text);
        void tellStarter({ type: 'progress', text });
      },
      ready(stack) {
        log('info', `ready at ${stack.url}`);
        void tellStarter({ type: 'ready', stack });
      },
    });
    log('info', 'stopped');
    return 0;
  } catch (error) {
    const taken = !locked && error instanceof LockHeldError;
    if (!taken) log('error', messageOf(error));
    await tellStarter(taken ? { type: 'taken' } : { type: 'failed', text: messageOf(error) });
    return 1;
  }
}

void main(JSON.parse(process.argv[2] ?? '') as StackOptions).then((code) => process.exit(code));
